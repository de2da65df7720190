apiVersion: v1
kind: ConfigMap
metadata: {{- include "ketogate.metadata" . | nindent 2 }}
data:
  config.yaml: | {{- include "ketogate.config" . | nindent 4 }}
