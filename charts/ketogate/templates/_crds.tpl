{{/* Not empty when the cluster has the CRD `name`, and kubectl or another release put it there. Takes `chart` too. */}}
{{- define "ketogate.foreignCrd" -}}
{{- with lookup "apiextensions.k8s.io/v1" "CustomResourceDefinition" "" .name -}}
{{- $release := dig "metadata" "annotations" "meta.helm.sh/release-name" "" . -}}
{{- $namespace := dig "metadata" "annotations" "meta.helm.sh/release-namespace" "" . -}}
{{- if or (ne $release $.chart.Release.Name) (ne $namespace $.chart.Release.Namespace) }}true{{ end -}}
{{- end -}}
{{- end -}}
