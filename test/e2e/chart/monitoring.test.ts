import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { refusalReasons } from '../../../src/request/reasons.ts';
import { connectGrpc } from '../../support/grpc.ts';
import { signingKey, startIssuer } from '../../support/issuer.ts';
import { startServer } from '../../support/ketogate.ts';
import { run } from '../../support/process.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { binary } from '../parts/binaries.ts';
import { ofKind, render } from './helm.ts';

const values = {
  serviceMonitor: { enabled: true },
  alerts: { enabled: true },
  dashboard: { enabled: true },
  sidecar: { namespaces: ['shop'] },
};

let manifests: any[];
let rules: any[];
let queries: string[];

const rulesIn = (rendered: any[]) => ofKind(rendered, 'PrometheusRule').spec.groups[0].rules;

beforeAll(async () => {
  manifests = await render({ values });
  rules = rulesIn(manifests);
  const { panels } = JSON.parse(manifests.find(({ data }) => data?.['ketogate.json']).data['ketogate.json']);
  queries = panels.flatMap(({ targets }: any) => targets.map(({ expr }: any) => expr));
});

async function expectPromtool(args: string[], files: Record<string, unknown>) {
  const { code, stdout, stderr } = await run(await binary('promtool'), args, { cwd: scratchFolder(files) });
  expect(code, stdout + stderr).toBe(0);
}

const ruleFile = (list: object[]) => ({ 'rules.json': { groups: [{ name: 'ketogate', rules: list }] } });
const jobOf = (endpoints: any[]) => endpoints[0].relabelings[0].replacement;

test("promtool accepts the alerts and the dashboard's queries", async () => {
  const records = queries.map((query, at) => ({
    record: `panel${at}`,
    expr: query.replaceAll('$__rate_interval', '5m'),
  }));
  await expectPromtool(['check', 'rules', '--lint-fatal', 'rules.json'], ruleFile([...rules, ...records]));
});

/** For each alert, its series by the minute: in good health, and in trouble. */
const cases: Record<string, Record<string, [string, string]>> = {
  KetogateDown: { 'ketogate_ready{}': ['1x60', '0x60'] },
  KetogateScrapeFailing: { 'up{}': ['1x56 0x3', '0x60'] },
  KetogateNotReady: { 'ketogate_ready{}': ['1x56 0x3', '0x60'] },
  KetogatePoliciesStale: { 'ketogate_sync_age_seconds{source="store"}': ['60x60', '0+60x60'] },
  KetogateInvalidPolicies: {
    'ketogate_policies{state="valid"}': ['9x60', '9x60'],
    'ketogate_policies{state="invalid"}': ['0x60', '0x60'],
    'ketogate_roles{state="invalid"}': ['0x60', '1x60'],
  },
  KetogateCannotDecide: {
    'ketogate_decisions_total{reason="no_match"}': ['0+9x60', '0x60'],
    'ketogate_decisions_total{reason="too_costly"}': ['3x60', '0+1x60'],
  },
  KetogateIssuerKeysMissing: { 'ketogate_issuer_keys_loaded{issuer="https://id.example"}': ['0x2 1x58', '0x60'] },
  KetogateApiKeyFileBroken: { 'ketogate_api_key_file_broken{file="keys.yaml"}': ['1x2 0x58', '1x60'] },
  KetogateMixedVersions: {
    'ketogate_ready{instance="a"}': ['1x60', '1x60'],
    'ketogate_build_info{instance="a",version="2"}': ['1x60', '1x60'],
    'ketogate_ready{instance="b"}': ['1x20', '1x60'],
    'ketogate_build_info{instance="b",version="1"}': ['1x20', '1x60'],
  },
  KetogateStalling: {
    'ketogate_event_loop_lag_seconds_bucket{le="0.1"}': ['0+1199x60', '0+1000x60'],
    'ketogate_event_loop_lag_seconds_bucket{le="0.2"}': ['0+1200x60', '0+1200x60'],
    'ketogate_event_loop_lag_seconds_bucket{le="+Inf"}': ['0+1200x60', '0+1200x60'],
  },
  KetogateDroppingLogLines: { 'ketogate_log_lines_dropped_total{}': ['5x60', '0+5x60'] },
  KetogateChecksUnanswered: {
    'ketogate_grpc_failures_total{cause="cancelled"}': ['0+9x60', '0x60'],
    'ketogate_grpc_failures_total{cause="malformed"}': ['3x60', '0+1x60'],
  },
  KetogateNotEnforcing: { 'ketogate_dry_run{}': ['0x60', '1x60'] },
  KetogateLeftInDryRun: {
    'ketogate_dry_run_decisions_total{scope="policy"}': ['0+1x1500', '0x1500'],
    'ketogate_dry_run_decisions_total{scope="instance"}': ['0+1x600 600x900', '0+1x1500'],
  },
};

test('each alert fires on trouble in the jobs that the monitors make, and not on health or on others', async () => {
  const shared = jobOf(ofKind(manifests, 'ServiceMonitor').spec.endpoints);
  const sidecar = jobOf(ofKind(manifests, 'PodMonitor').spec.podMetricsEndpoints);
  const scenario = (alert: string, job: string, state: 0 | 1, fires: boolean) => ({
    name: `${alert} of ${job} in ${state ? 'trouble' : 'health'}`,
    interval: '1m',
    input_series: Object.entries(cases[alert]!).map(([series, states]) => ({
      series: series.replace('{', `{job="${job}",`),
      values: states[state],
    })),
    promql_expr_test: [
      {
        expr: `count(ALERTS{alertname="${alert}", alertstate="firing"})`,
        eval_time: alert === 'KetogateLeftInDryRun' ? '25h' : '1h',
        exp_samples: fires ? [{ labels: '{}', value: 1 }] : [],
      },
    ],
  });
  const tests = rules.flatMap(({ alert }) => [
    scenario(alert, shared, 0, false),
    scenario(alert, shared, 1, true),
    // Healthy sidecars do not make up for a shared service that is gone.
    ...(alert === 'KetogateDown'
      ? [scenario(alert, sidecar, 0, true)]
      : [scenario(alert, sidecar, 1, true), scenario(alert, `${shared}-other`, 1, false)]),
  ]);
  await expectPromtool(['test', 'rules', 'tests.json'], {
    ...ruleFile(rules),
    'tests.json': { rule_files: ['rules.json'], tests },
  });
});

test('an instance without ketogate_build_info counts as an older version', async () => {
  const job = jobOf(ofKind(manifests, 'PodMonitor').spec.podMetricsEndpoints);
  const scenario = {
    interval: '1m',
    input_series: [
      `ketogate_ready{job="${job}",instance="new"}`,
      `ketogate_build_info{job="${job}",instance="new",version="2"}`,
      `ketogate_ready{job="${job}",instance="old"}`,
    ].map((series) => ({ series, values: '1x60' })),
    promql_expr_test: [
      {
        expr: 'count(ALERTS{alertname="KetogateMixedVersions", alertstate="firing"})',
        eval_time: '1h',
        exp_samples: [{ labels: '{}', value: 1 }],
      },
    ],
  };
  await expectPromtool(['test', 'rules', 'tests.json'], {
    ...ruleFile(rules),
    'tests.json': { rule_files: ['rules.json'], tests: [scenario] },
  });
});

test('the ServiceMonitor finds each replica once', () => {
  const { selector, endpoints } = ofKind(manifests, 'ServiceMonitor').spec;
  const scraped = manifests.filter(
    ({ kind, spec }) => kind === 'Service' && spec.ports.some(({ name }: any) => name === endpoints[0].port),
  );
  expect(scraped).toMatchObject([{ metadata: { labels: selector.matchLabels }, spec: { clusterIP: 'None' } }]);
});

test('alerts.selector names the metrics, and a release with no replicas is not down', async () => {
  const own = rulesIn(await render({ values: { replicaCount: 0, alerts: { enabled: true, selector: 'job="mine"' } } }));
  expect(own.map(({ alert }: any) => alert)).toEqual(Object.keys(cases).slice(1));
  for (const { expr } of own) expect(expr).toContain('{job="mine"');
});

test('the alerts and the dashboard name only metrics, labels and label values that exist', async () => {
  const issuer = await startIssuer(await signingKey('one'));
  onTestFinished(issuer.stop);
  const mapping = { identity: ['principal', { jwt: issuer.source }, { apiKey: { file: 'keys.yaml' } }] };
  const server = await startServer({ config: { dryRun: true, mapping, ops: { host: '127.0.0.1', port: 0 } } });
  onTestFinished(async () => void (await server.stop()));
  const grpc = connectGrpc(server.grpc);
  await grpc.check({ principal: 'web' }).finally(grpc.close);
  const exposed = await (await fetch(`${server.ops}/metrics`)).text();

  for (const expression of [...rules.map(({ expr }) => expr), ...queries]) {
    const selectors = [...expression.matchAll(/(\w+)\{(.*?)\}/g)];
    expect(selectors.length, expression).toBeGreaterThan(0);
    for (const [, metric, matchers] of selectors) {
      // Prometheus makes this one itself.
      if (metric === 'up') continue;
      const series = exposed.match(new RegExp(`^${metric}[ {].*`, 'gm'))?.join('\n') ?? '';
      expect(series, metric).not.toBe('');
      // A `by` stands before the first metric, which is the one that it groups.
      const grouping = metric === selectors[0]![1] ? (/by \((.*?)\)/.exec(expression)?.[1]!.split(', ') ?? []) : [];
      for (const label of grouping.filter((name) => !['job', 'namespace', 'instance'].includes(name))) {
        expect(series, expression).toContain(`${label}="`);
      }
      for (const [, label, choices] of matchers.matchAll(/, (\w+)=~?"(.*?)"/g)) {
        // A refusal has no series until the first one.
        const wanted = choices.split('|').filter((choice: any) => !refusalReasons.includes(choice));
        for (const choice of wanted) expect(series, expression).toContain(`${label}="${choice}"`);
      }
    }
  }
});
