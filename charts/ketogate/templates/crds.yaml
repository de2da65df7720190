{{- /* Templates, because Helm never upgrades a chart's crds folder. Kept, because deleting a CRD deletes its objects. */}}
{{- if .Values.crds.install }}
{{- range $path, $_ := .Files.Glob "files/crds/*.yaml" }}
{{- $crd := $.Files.Get $path | fromYaml }}
{{- if not (include "ketogate.foreignCrd" (dict "chart" $ "name" $crd.metadata.name)) }}
{{- $ours := dict "labels" (include "ketogate.labels" $ | fromYaml) "annotations" (dict "helm.sh/resource-policy" "keep") }}
---
{{ merge $crd (dict "metadata" $ours) | toYaml }}
{{- end }}
{{- end }}
{{- end }}
