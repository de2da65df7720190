{{- if .Values.dashboard.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "ketogate.name" . }}-dashboard
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- merge (include "ketogate.labels" . | fromYaml) .Values.dashboard.labels | toYaml | nindent 4 }}
data:
  ketogate.json: | {{- .Files.Get "files/dashboard.yaml" | fromYaml | toPrettyJson | nindent 4 }}
{{- end }}
