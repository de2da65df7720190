{{- if .Values.alerts.enabled }}
{{- $job := include "ketogate.job" . }}
{{- $all := .Values.alerts.selector | default (printf `job=~"%s(/sidecar)?"` $job) }}
{{- $shared := .Values.alerts.selector | default (printf `job="%s"` $job) }}
{{- $rules := list }}
{{- range .Files.Get "files/alerts.yaml" | fromYamlArray }}
  {{- if or (ne .alert "KetogateDown") $.Values.replicaCount $.Values.autoscaling.enabled }}
    {{- $rules = append $rules (set . "expr" (.expr | replace "$all" $all | replace "$shared" $shared)) }}
  {{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- merge (include "ketogate.metadata" . | fromYaml) (pick .Values.alerts "labels") | toYaml | nindent 2 }}
spec:
  groups:
    - name: ketogate
      rules: {{- toYaml $rules | nindent 8 }}
{{- end }}
