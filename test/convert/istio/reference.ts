// What Istio decides, written plainly and with none of the converter's code. The path is one that Envoy has normalized.

import { podAddress, type Call } from './mesh.ts';

type Request = Required<Omit<Call, 'claims' | 'to'>> & Pick<Call, 'claims'>;
type Matcher = (value: string, request: Request, mesh: { namespace: string; domains: string[] }) => boolean;

const escaped = (text: string) => text.replace(/[^\w]/g, '\\$&');
const whole = (expression: string, text: string) => new RegExp(`^${expression}$`).test(text);

function text(value: string, actual: unknown): boolean {
  if (typeof actual !== 'string') return false;
  if (value === '*') return actual !== '';
  if (value.startsWith('*')) return actual.endsWith(value.slice(1));
  return value.endsWith('*') ? actual.startsWith(value.slice(0, -1)) : actual === value;
}

const header = (value: string, actual?: string) => (value === '*' ? actual !== undefined : text(value, actual));

function inRange(range: string, address: string): boolean {
  const [base, bits = '32'] = range.split('/');
  const binary = (ip: string) =>
    ip
      .split('.')
      .map((byte) => Number(byte).toString(2).padStart(8, '0'))
      .join('');
  return !range.includes(':') && binary(address).startsWith(binary(base!).slice(0, Number(bits)));
}

function aliasesOf(principal: string, domains: string[]): string[] {
  const [domain, ...rest] = principal.split('/') as [string, ...string[]];
  if (rest.length !== 4 || domain === '*') return [principal];
  if (domain !== 'cluster.local' && !domains.some((known) => text(domain, known))) return [principal];
  return domains.map((known) => (domain[0] === '*' && text(domain, known) ? principal : [known, ...rest].join('/')));
}

function claim(names: string[], value: string, { claims }: Request): boolean {
  let found: any = claims;
  for (const name of names) found = typeof found === 'object' && !Array.isArray(found) ? found?.[name] : undefined;
  if (typeof found === 'string' && ['scope', 'permission'].includes(names.join())) found = found.split(' ');
  return (Array.isArray(found) ? found : [found]).some((item) => text(value, item));
}

const pathCharacters = "\\w.~%!$&'()+,;:@=*-";

const matchers: Record<string, Matcher> = {
  principals: (value, { principal }, { domains }) =>
    principal !== '' && aliasesOf(value, domains).some((one) => text(one, principal.slice('spiffe://'.length))),
  namespaces: (value, { principal }) => whole(`.*/ns/${value.split('*').map(escaped).join('.*')}/.*`, principal),
  serviceAccounts(value, { principal }, { namespace }) {
    const [home, name] = value.includes('/') ? value.split('/') : [namespace, value];
    return whole(`spiffe://.+/ns/${home}/(.+/|)sa/${name}(/.+)?`, principal);
  },
  trustDomains: (value, { principal }, { domains }) =>
    (domains.includes(value) ? domains : [value]).some((one) => text(one, principal.split('/')[2])),
  requestPrincipals(value, { claims }) {
    const { iss, sub } = (claims ?? {}) as Record<string, string>;
    if (!iss || !sub) return false;
    const [, issuer, subject] = /^(.*)\/([^/]*)$/.exec(value) ?? [];
    if (issuer === undefined) return value[0] === '*' ? text(value, sub) : value.endsWith('*') && text(value, iss);
    if (value[0] === '*') return text(issuer, iss) && sub === subject;
    return iss === issuer && (value.endsWith('*') ? sub.startsWith(subject!.slice(0, -1)) : sub === subject);
  },
  ipBlocks: (value, { address }) => inRange(value, address),
  remoteIpBlocks: (value, { address }) => inRange(value, address),
  hosts: (value, { host }) => header(value.toLowerCase(), host.toLowerCase()),
  ports: (value, { port }) => Number(value) === port,
  methods: (value, { method }) => header(value, method),
  paths(value, request) {
    const path = request.path.split('?')[0]!;
    if (!value.includes('{*')) return text(value, path);
    const operators: Record<string, string> = { '{*}': `[${pathCharacters}]+`, '{**}': `[/${pathCharacters}]*` };
    return whole(
      value
        .split('/')
        .map((segment) => operators[segment] ?? escaped(segment))
        .join('/'),
      path,
    );
  },
};

const conditions: Record<string, Matcher | undefined> = {
  'source.principal': matchers.principals,
  'source.namespace': matchers.namespaces,
  'source.serviceAccount': matchers.serviceAccounts,
  'source.trustDomain': matchers.trustDomains,
  'source.ip': matchers.ipBlocks,
  'remote.ip': matchers.remoteIpBlocks,
  'destination.ip': (value) => inRange(value, podAddress),
  'destination.port': matchers.ports,
  'request.auth.principal': matchers.requestPrincipals,
  'request.auth.audiences': (value, request) => claim(['aud'], value, request),
  'request.auth.presenter': (value, request) => claim(['azp'], value, request),
};

function conditionMatcher(key: string): Matcher {
  const names = [...key.matchAll(/\[(.*?)\]/g)].map(([, name]) => name!);
  if (key.startsWith('request.auth.claims')) return (value, request) => claim(names, value, request);
  if (!key.startsWith('request.headers')) return conditions[key]!;
  const name = names[0]!.toLowerCase();
  return (value, { headers, host }) => header(value, name === 'host' ? host : headers[name]);
}

function ruleMatches(rule: any, request: Request, mesh: Parameters<Matcher>[2]): boolean {
  const holds = (matcher: Matcher, values: string[] = [], notValues: string[] = []) =>
    (values.length === 0 || values.some((value) => matcher(value, request, mesh))) &&
    !notValues.some((value) => matcher(value, request, mesh));
  const fieldsHold = (fields: any) =>
    Object.entries(matchers).every(([name, matcher]) =>
      holds(matcher, fields[name], fields[`not${name[0]!.toUpperCase()}${name.slice(1)}`]),
    );
  const { from = [], to = [], when = [] } = rule;
  return (
    (from.length === 0 || from.some(({ source }: any) => fieldsHold(source))) &&
    (to.length === 0 || to.some(({ operation }: any) => fieldsHold(operation))) &&
    when.every(({ key, values, notValues }: any) => holds(conditionMatcher(key), values, notValues))
  );
}

export interface Pod {
  namespace: string;
  account: string;
  labels: Record<string, string>;
}

/** What the object's controller would start. */
export function podOf({ apiVersion, kind, metadata, spec }: any): Pod {
  const templates: Record<string, () => any> = {
    Pod: () => ({ metadata, spec }),
    CronJob: () => spec.jobTemplate.spec.template,
    WorkloadEntry: () => ({ metadata: spec, spec }),
    WorkloadGroup: () => ({ metadata: spec.metadata, spec: spec.template }),
  };
  const template = templates[kind]?.() ?? spec.template;
  const ofKnative = apiVersion === 'serving.knative.dev/v1' && { 'serving.knative.dev/service': metadata.name };
  return {
    namespace: metadata.namespace,
    account: template.spec.serviceAccountName ?? template.spec.serviceAccount ?? 'default',
    labels: { ...template.metadata.labels, ...ofKnative },
  };
}

function appliesTo({ metadata, spec }: any, { namespace, labels }: Pod): boolean {
  const gateway = labels['gateway.networking.k8s.io/gateway-name'];
  if (spec.targetRefs) {
    const namesIt = ({ kind, name }: any) => kind === 'Gateway' && name === gateway;
    return metadata.namespace === namespace && spec.targetRefs.some(namesIt);
  }
  return (
    ['istio-system', namespace].includes(metadata.namespace) &&
    Object.entries(spec.selector?.matchLabels ?? {}).every(([key, value]) => labels[key] === value)
  );
}

function verifies({ issuer, audiences = [] }: any, { iss, aud }: Record<string, unknown>): boolean {
  return iss === issuer && (audiences.length === 0 || [aud].flat().some((one) => audiences.includes(one)));
}

/**
 * At the proxy of one workload or gateway, in the order of its filters: CUSTOM, tokens, DENY, ALLOW. The provider of a
 * CUSTOM policy denies whatever it is asked. `claims` are those of a token with a good signature.
 */
export function istioAllows(objects: any[], workload: any, sent: Request, domains = ['cluster.local']): boolean {
  const pod = podOf(workload);
  const attached = (wanted: string) => objects.filter((one) => one.kind === wanted && appliesTo(one, pod));

  const jwtRules = attached('RequestAuthentication').flatMap(({ spec }) => spec.jwtRules ?? []);
  const request = jwtRules.length > 0 ? sent : { ...sent, claims: undefined };
  const { claims } = request;
  if (claims && !jwtRules.some((rule) => verifies(rule, claims))) return false;

  const withAction = (action: string) =>
    attached('AuthorizationPolicy').filter(
      ({ metadata, spec }) =>
        metadata.annotations?.['istio.io/dry-run'] !== 'true' && (spec.action ?? 'ALLOW') === action,
    );
  const matches = ({ metadata: { namespace }, spec: { rules = [] } }: any) =>
    rules.some((rule: unknown) => ruleMatches(rule, request, { namespace, domains }));
  if (withAction('CUSTOM').some(matches) || withAction('DENY').some(matches)) return false;
  return withAction('ALLOW').length === 0 || withAction('ALLOW').some(matches);
}
