{{- if include "ketogate.injects" . }}
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicy
metadata:
  name: {{ include "ketogate.globalName" . }}
  labels: {{- include "ketogate.labels" . | nindent 4 }}
spec:
  failurePolicy: Fail
  reinvocationPolicy: IfNeeded
  matchConstraints:
    resourceRules:
      - { apiGroups: [""], apiVersions: [v1], resources: [pods], operations: [CREATE] }
    objectSelector:
      matchLabels:
        ketogate.dev/inject: "true"
    namespaceSelector:
      matchExpressions:
        - { key: kubernetes.io/metadata.name, operator: In, values: {{ toJson .Values.sidecar.namespaces }} }
  matchConditions:
    - name: not-there-yet
      expression: "!(object.spec.containers + object.spec.?initContainers.orValue([])).exists(c, c.name == 'ketogate')"
  mutations:
    {{- range $list, $items := include "ketogate.sidecar" . | fromYaml }}
    {{- range $items }}
    - patchType: JSONPatch
      jsonPatch:
        expression: >-
          {{- if eq $list "imagePullSecrets" }}
          object.spec.?imagePullSecrets.orValue([]).exists(s, s.name == {{ quote .name }}) ? [] :
          {{- end }}
          (has(object.spec.{{ $list }}) ? [] : [JSONPatch{op: "add", path: "/spec/{{ $list }}", value: []}]) +
          [JSONPatch{op: "add", path: "/spec/{{ $list }}/-", value: {{ include "ketogate.cel" . }}}]
    {{- end }}
    {{- end }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: MutatingAdmissionPolicyBinding
metadata:
  name: {{ include "ketogate.globalName" . }}
  labels: {{- include "ketogate.labels" . | nindent 4 }}
spec:
  policyName: {{ include "ketogate.globalName" . }}
{{- end }}
