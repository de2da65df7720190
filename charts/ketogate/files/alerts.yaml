# The chart replaces $shared with the selector of the shared service's metrics, and $all with one that adds its sidecars.
- alert: KetogateDown
  expr: absent(ketogate_ready{$shared} == 1)
  for: 2m
  labels: { severity: critical }
  annotations:
    summary: No replica of the shared service is ready, so every request that it guards is refused.
    description: Its log names the cause, and the command that fixes a missing CRD or right.

- alert: KetogateScrapeFailing
  expr: up{$all} == 0
  for: 10m
  labels: { severity: warning }
  annotations:
    summary: "Prometheus cannot scrape {{ $labels.namespace }}/{{ $labels.pod }}, so no other alert can fire for it."
    description: If the pod runs, something blocks its ops port, such as a NetworkPolicy or Istio's STRICT mutual TLS.

- alert: KetogateNotReady
  expr: ketogate_ready{$all} == 0
  for: 5m
  labels: { severity: warning }
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.pod }} refuses every check."
    description: GET /health/ready on its ops port says which part is not ready, and why.

- alert: KetogatePoliciesStale
  expr: ketogate_sync_age_seconds{$all} > 300
  for: 5m
  labels: { severity: critical }
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.pod }} decides from old policies, so a revoked grant may still hold."
    description: It cannot read its {{ $labels.source }}. Its log names the cause.

- alert: KetogateInvalidPolicies
  expr: max by (job, namespace) (ketogate_policies{$all, state="invalid"} > 0 or ketogate_roles{$all, state="invalid"} > 0)
  for: 10m
  labels: { severity: warning }
  annotations:
    summary: An invalid policy or role grants less, or denies more, than its author meant.
    description: kubectl get accesspolicies,accessroles -A shows which one is not Ready.

- alert: KetogateCannotDecide
  expr: sum by (job, namespace, reason) (rate(ketogate_decisions_total{$all, reason=~"too_costly|no_namespace|internal_error"}[5m])) > 0
  for: 10m
  labels: { severity: warning }
  annotations:
    summary: Checks are refused with {{ $labels.reason }}, whatever the policies say.
    description: The decision log has a line for each.

- alert: KetogateIssuerKeysMissing
  expr: ketogate_issuer_keys_loaded{$all} == 0
  for: 5m
  labels: { severity: critical }
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.pod }} has never loaded the keys of {{ $labels.issuer }}, so it refuses that issuer's tokens."
    description: Its log names the cause. Check the issuer's URL, its CA, and egress to it.

- alert: KetogateApiKeyFileBroken
  expr: ketogate_api_key_file_broken{$all} == 1
  for: 5m
  labels: { severity: warning }
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.pod }} cannot load {{ $labels.file }}, so keys that were removed from it still work."
    description: Its log names the mistake. A pod that restarts with this file does not come up.

# The oldest release has no ketogate_build_info, so an instance without it counts too.
- alert: KetogateMixedVersions
  expr: count(count by (version) (ketogate_build_info{$all})) > 1 or count(ketogate_ready{$all} unless on (job, instance) ketogate_build_info{$all})
  for: 1h
  labels: { severity: warning }
  annotations:
    summary: Some instances run an older version, which cannot read the newer fields of policies and roles.
    description: Restart the workloads that have old sidecars before anyone uses a new field. The dashboard shows where they are.

- alert: KetogateStalling
  expr: histogram_quantile(0.99, rate(ketogate_event_loop_lag_seconds_bucket{$all}[5m])) > 0.1
  for: 10m
  labels: { severity: warning }
  annotations:
    summary: "{{ $labels.namespace }}/{{ $labels.pod }} keeps checks waiting for over 100 ms, close to Envoy's time-out."
    description: Add replicas, or lift its CPU limit.

- alert: KetogateDroppingLogLines
  expr: rate(ketogate_log_lines_dropped_total{$all}[5m]) > 0
  for: 10m
  labels: { severity: warning }
  annotations:
    summary: "The decision log of {{ $labels.namespace }}/{{ $labels.pod }} has gaps."
    description: Its log is read more slowly than it is written. Fix the collector, or lower log.decisions.

- alert: KetogateChecksUnanswered
  expr: sum by (job, namespace, cause) (rate(ketogate_grpc_failures_total{$all, cause=~"wrong_protocol|malformed|connection_dropped"}[5m])) > 0
  for: 10m
  labels: { severity: warning }
  annotations:
    summary: Calls to the gRPC port fail with {{ $labels.cause }}, so Envoy gets no decision.
    description: The log has a warning with the fix.

- alert: KetogateNotEnforcing
  expr: sum by (job, namespace) (ketogate_dry_run{$all}) > 0
  for: 10m
  labels: { severity: warning }
  annotations:
    summary: Dry-run is on, so every request from Envoy is let through.
    description: Unless this is a planned trial, remove DRY_RUN from the environment and dryRun from the configuration.

- alert: KetogateLeftInDryRun
  expr: sum by (job, namespace) (rate(ketogate_dry_run_decisions_total{$all, scope="instance"}[1h])) > 0
  for: 1d
  labels: { severity: info }
  annotations:
    summary: For a day, dry-run has let through requests that the policies deny.
    description: Add the policies that are missing, then turn dry-run off.
