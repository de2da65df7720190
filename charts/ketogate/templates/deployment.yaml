apiVersion: apps/v1
kind: Deployment
metadata: {{- include "ketogate.metadata" . | nindent 2 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ .Values.replicaCount }}
  {{- end }}
  # An old replica goes only once a new one has its policies, so a bad config stops the rollout and not the traffic.
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: {{- include "ketogate.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "ketogate.labels" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      annotations: {{- merge (dict "checksum/config" (include "ketogate.config" . | sha256sum)) .Values.podAnnotations | toYaml | nindent 8 }}
    spec:
      serviceAccountName: {{ include "ketogate.name" . }}
      # A neighbouring Service named "grpc" or "ops" would otherwise set GRPC_PORT or OPS_PORT.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ .Values.terminationGracePeriodSeconds }}
      {{- range $key, $value := pick .Values "priorityClassName" "nodeSelector" "tolerations" "affinity" }}
      {{- with $value }}
      {{ $key }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets: {{- toYaml . | nindent 8 }}
      {{- end }}
      topologySpreadConstraints:
        {{- with .Values.topologySpreadConstraints }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        {{- range list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
        - topologyKey: {{ . }}
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          matchLabelKeys: [pod-template-hash]
          labelSelector:
            matchLabels: {{- include "ketogate.selector" $ | nindent 14 }}
        {{- end }}
        {{- end }}
      containers:
        - {{- include "ketogate.container" . | nindent 10 }}
          startupProbe:
            httpGet: { path: /health/alive, port: {{ .Values.ports.ops }} }
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 60
          ports:
            - { name: rest, containerPort: {{ .Values.ports.rest }} }
            - { name: grpc, containerPort: {{ .Values.ports.grpc }} }
            - { name: ops, containerPort: {{ .Values.ports.ops }} }
            {{- with include "ketogate.forwardAuthPort" . }}
            - { name: forward-auth, containerPort: {{ . }} }
            {{- end }}
          {{- with .Values.env }}
          env: {{- toYaml . | nindent 12 }}
          {{- end }}
          resources: {{- toYaml .Values.resources | nindent 12 }}
          volumeMounts:
            - { name: config, mountPath: /etc/ketogate, readOnly: true }
            {{- if .Values.tls.secretName }}
            - { name: tls, mountPath: /etc/ketogate-tls, readOnly: true }
            {{- end }}
            {{- if .Values.identitySecret }}
            - { name: identity-secret, mountPath: /etc/ketogate-identity, readOnly: true }
            {{- end }}
            {{- with .Values.volumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: config
          configMap: { name: {{ include "ketogate.name" . }} }
        {{- with .Values.tls.secretName }}
        - name: tls
          secret: { secretName: {{ quote . }} }
        {{- end }}
        {{- with .Values.identitySecret }}
        # Optional, so that a missing Secret means no keys, and not a pod that cannot start.
        - name: identity-secret
          secret: { secretName: {{ quote . }}, optional: true }
        {{- end }}
        {{- with .Values.volumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
