{{- /* A sidecar runs under its pod's account, which must read that pod's namespace and the root. */}}
{{- $root := include "ketogate.rootNamespace" . }}
{{- $grant := dict "chart" . "name" (printf "%s.sidecar" (include "ketogate.globalName" .)) }}
{{- $everyone := list }}
{{- range $namespace := .Values.sidecar.namespaces }}
  {{- $subjects := list }}
  {{- range get $.Values.sidecar.serviceAccounts $namespace | default list }}
    {{- $subjects = append $subjects (dict "kind" "ServiceAccount" "name" . "namespace" $namespace) }}
  {{- else }}
    {{- $subjects = list (dict "apiGroup" "rbac.authorization.k8s.io" "kind" "Group" "name" (print "system:serviceaccounts:" $namespace)) }}
  {{- end }}
  {{- $everyone = concat $everyone $subjects }}
  {{- if ne $namespace $root }}
    {{- include "ketogate.grant" (merge (dict "namespace" $namespace "subjects" $subjects) $grant) }}
  {{- end }}
{{- end }}
{{- with $everyone }}
  {{- include "ketogate.grant" (merge (dict "namespace" $root "subjects" .) $grant) }}
{{- end }}
