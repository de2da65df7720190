{{- if .Values.autoscaling.enabled }}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {{- include "ketogate.metadata" . | nindent 2 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ include "ketogate.name" . }} }
  minReplicas: {{ .Values.autoscaling.minReplicas }}
  maxReplicas: {{ .Values.autoscaling.maxReplicas }}
  # A replica decides on one core whatever it requests, so the target is an amount and not a share of the request.
  metrics:
    - type: ContainerResource
      containerResource:
        container: ketogate
        name: cpu
        target: { type: AverageValue, averageValue: {{ quote .Values.autoscaling.targetCPU }} }
{{- end }}
