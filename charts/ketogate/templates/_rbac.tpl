{{/*
A role to read policies, and its binding. Takes `chart`, `name`, `subjects`, `writeStatus`,
and `namespace`, which is "*" for the whole cluster.
*/}}
{{- define "ketogate.grant" -}}
{{- $kind := eq .namespace "*" | ternary "ClusterRole" "Role" -}}
{{- $metadata := dict "name" .name "labels" (include "ketogate.labels" .chart | fromYaml) -}}
{{- if eq $kind "Role" }}{{ $_ := set $metadata "namespace" .namespace }}{{ end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata: {{- toYaml $metadata | nindent 2 }}
rules:
  - apiGroups: [ketogate.dev]
    resources: [accesspolicies, accessroles]
    verbs: [list, watch]
  {{- if .writeStatus }}
  - apiGroups: [ketogate.dev]
    resources: [accesspolicies/status, accessroles/status]
    verbs: [patch]
  {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata: {{- toYaml $metadata | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ .name }} }
subjects: {{- toYaml .subjects | nindent 2 }}
{{- end -}}
