{{/* Leaves room for the longest suffix within a name's 63 characters. */}}
{{- define "ketogate.name" -}}
{{- contains "ketogate" .Release.Name | ternary .Release.Name (printf "%s-ketogate" .Release.Name) | trunc 54 | trimSuffix "-" -}}
{{- end -}}

{{/* For what lies outside the release's namespace, where two releases of one name would collide. */}}
{{- define "ketogate.globalName" -}}
{{ include "ketogate.name" . }}.{{ .Release.Namespace }}
{{- end -}}

{{- define "ketogate.selector" -}}
app.kubernetes.io/name: ketogate
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "ketogate.labels" -}}
{{ include "ketogate.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end -}}

{{- define "ketogate.metadata" -}}
name: {{ include "ketogate.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels: {{- include "ketogate.labels" . | nindent 2 }}
{{- end -}}

{{- define "ketogate.rootNamespace" -}}
{{ .Values.rootNamespace | default .Release.Namespace }}
{{- end -}}

{{/* The Prometheus job of the shared service. Its sidecars' job adds "/sidecar". */}}
{{- define "ketogate.job" -}}
{{ .Release.Namespace }}/{{ include "ketogate.name" . }}
{{- end -}}
