import { counted, printable } from '../input/problem.ts';
import { wantsTls } from '../rest/tls.ts';
import type { Runtime } from './runtime.ts';

/** What a person at a terminal wants to know at start-up. `addresses` are those of the listeners, by name. */
export function greeting(
  { config, engine, version, unreadyParts }: Runtime,
  addresses: Record<string, string>,
): string {
  const { rest = '', grpc, forwardAuth, ops } = addresses;
  const scheme = wantsTls(config.serve.tls) ? 'https' : 'http';
  const base = `${scheme}://${rest.replace(/^(0\.0\.0\.0|\[::\]):/, 'localhost:')}`;
  const { AccessPolicy: policies, AccessRole: roles } = engine.counts;
  const total = (counts: typeof roles): number => counts.valid + counts.invalid;
  const invalid = policies.invalid + roles.invalid;
  const loaded = `${counted(total(policies), 'policy', 'policies')} and ${counted(total(roles), 'role')}${invalid > 0 ? `, ${invalid} invalid` : ''}`;
  const [unready] = Object.values(unreadyParts());
  // A DSN may hold a password.
  const store = config.dsn.replace(/:\/\/.*/s, '');
  const rows = {
    Loaded: unready === undefined ? loaded : `not yet: ${unready}`,
    From: [...config.policies, `the ${store} store`].join(', '),
    Namespace: config.namespace,
    'REST API': `${scheme}://${rest}`,
    'Envoy (gRPC)': grpc,
    'Forward-auth': forwardAuth,
    'Health, metrics': ops,
    Playground: `${base}/playground`,
    'API docs': `${base}/docs`,
  };
  const lines = Object.entries(rows).flatMap(([label, text]) =>
    text === undefined ? [] : `  ${label.padEnd(17)}${printable(text)}\n`,
  );
  return `ketogate ${version} is listening\n${lines.join('')}`;
}
