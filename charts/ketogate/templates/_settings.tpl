{{/* The namespaces that the shared service watches, as a JSON list. */}}
{{- define "ketogate.watched" -}}
{{- $always := list .Release.Namespace (include "ketogate.rootNamespace" .) -}}
{{- empty .Values.watchNamespaces | ternary (list "*") (concat $always .Values.watchNamespaces | uniq) | toJson -}}
{{- end -}}

{{/* The forward-auth port, or nothing while forward-auth is off. */}}
{{- define "ketogate.forwardAuthPort" -}}
{{- if .Values.config.forwardAuth }}{{ .Values.ports.forwardAuth | default 9193 }}{{ end -}}
{{- end -}}

{{/* The shared service's config file. Unused keys are left out, since an older image would refuse them. */}}
{{- define "ketogate.config" -}}
{{- $config := deepCopy .Values.config -}}
{{- if not $config.kubernetes.maxStaleness }}{{ $_ := unset $config.kubernetes "maxStaleness" }}{{ end -}}
{{- range list "dryRunNamespaces" "denials" "forwardAuth" }}{{ if not (get $config .) }}{{ $_ := unset $config . }}{{ end }}{{ end -}}
{{- if not (kindIs "slice" $config.publicNamespaces) }}{{ $_ := unset $config "publicNamespaces" }}{{ end -}}
{{- mergeOverwrite $config (include "ketogate.wiring" . | fromYaml) | toYaml -}}
{{- end -}}

{{- define "ketogate.wiring" -}}
dsn: kubernetes
namespace: {{ .Release.Namespace | quote }}
rootNamespace: {{ include "ketogate.rootNamespace" . | quote }}
kubernetes:
  namespaces: {{ include "ketogate.watched" . }}
ops:
  host: "::"
  port: {{ .Values.ports.ops }}
{{- with include "ketogate.forwardAuthPort" . }}
forwardAuth:
  host: "::"
  port: {{ . }}
{{- end }}
serve:
  host: "::"
  port: {{ .Values.ports.rest }}
  {{- if .Values.tls.secretName }}
  tls:
    cert: { path: /etc/ketogate-tls/tls.crt }
    key: { path: /etc/ketogate-tls/tls.key }
  {{- end }}
grpc:
  host: "::"
  port: {{ .Values.ports.grpc }}
  {{- if .Values.tls.secretName }}
  tls:
    cert: { path: /etc/ketogate-tls/tls.crt }
    key: { path: /etc/ketogate-tls/tls.key }
    {{- if .Values.tls.requireClientCertificate }}
    clientCa: { path: /etc/ketogate-tls/ca.crt }
    {{- end }}
  {{- end }}
{{- end -}}

{{/* What the shared service's container and the sidecar have in common. */}}
{{- define "ketogate.container" -}}
name: ketogate
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
args: [serve, --config, /etc/ketogate]
securityContext: {{- toYaml .Values.securityContext | nindent 2 }}
readinessProbe:
  httpGet: { path: /health/ready, port: {{ .Values.ports.ops }} }
  periodSeconds: 2
  timeoutSeconds: 2
  failureThreshold: 3
livenessProbe:
  httpGet: { path: /health/alive, port: {{ .Values.ports.ops }} }
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
{{- end -}}
