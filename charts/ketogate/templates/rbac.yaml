apiVersion: v1
kind: ServiceAccount
metadata: {{- include "ketogate.metadata" . | nindent 2 }}
{{- $account := dict "kind" "ServiceAccount" "name" (include "ketogate.name" .) "namespace" .Release.Namespace }}
{{- $grant := dict "chart" . "name" (include "ketogate.globalName" .) "subjects" (list $account) "writeStatus" .Values.config.kubernetes.writeStatus }}
{{- range include "ketogate.watched" . | fromJsonArray }}
{{- include "ketogate.grant" (set $grant "namespace" .) }}
{{- end }}
