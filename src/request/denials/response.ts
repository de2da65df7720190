import type { ResponseConfig } from '../../config/denials.ts';
import type { MappingConfig } from '../../config/mapping.ts';
import { tokenPlacesOf } from '../../config/identity-sources.ts';
import { quote } from '../../input/problem.ts';
import type { CustomDenial } from '../answer.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';
import { compileMatch, type Denied } from './match.ts';
import { encodedUrlOf } from './original-url.ts';

const placeholder = /\{([\w.-]+)\}/g;
const headerName = /^[\w!#$%&'*+.^`|~-]+$/;
/** These frame the answer or give orders to the proxy. By `X-Accel-Redirect`, nginx would take another answer for ours. */
const reservedHeader =
  /^(content-(length|encoding)|transfer-encoding|connection|keep-alive|te|trailer|upgrade|host|x-(ketogate|accel|envoy)-.*)$/;
const endsInStar = /\*($|[,}])/;

/** One entry of `denials.responses`. */
export class DenialResponse {
  private readonly config: ResponseConfig;
  private readonly isMatch: (denied: Denied) => boolean;
  private readonly headers: readonly (readonly [name: string, value: string])[];
  /** A reason and an id need no escapes, so they can go into the finished JSON. */
  private readonly body: string | undefined;
  private readonly secretParameters: readonly string[];

  constructor(config: ResponseConfig, mapping: MappingConfig, problems: ConfigProblems) {
    this.config = config;
    this.isMatch = compileMatch(config.match, mapping.path, problems.at('match'));
    this.headers = Object.entries(config.headers).map(([name, value]) => [name.toLowerCase(), value]);
    this.body = config.json === undefined ? undefined : `${JSON.stringify(config.json)}\n`;
    this.secretParameters = tokenPlacesOf(mapping).flatMap(({ query }) => query ?? []);
    checkRedirect(config, problems);
    checkPlaceholders(this.body ?? '', ['reason', 'id'], problems.at('json'));
    for (const [name, value] of Object.entries(config.headers)) checkHeader(name, value, problems.at('headers', name));
  }

  /** A browser would repeat any other method as a GET, without its body. */
  matches(denied: Denied): boolean {
    const mayRedirect = ['GET', 'HEAD'].includes(denied.request?.method ?? '');
    return (this.config.redirect === undefined || mayRedirect) && this.isMatch(denied);
  }

  render({ id, reason, request }: Denied): CustomDenial {
    const { redirect, status } = this.config;
    const fill = (template: string, url = ''): string =>
      template.replace(placeholder, (_, name: string) => ({ id, reason, url })[name] ?? '');
    const headers = Object.fromEntries(this.headers.map(([name, value]) => [name, fill(value)]));
    const body = this.body && fill(this.body);
    if (redirect === undefined) return { status, headers, body };
    const location = fill(redirect, request && encodedUrlOf(request, this.secretParameters));
    return { status: 302, headers: { ...headers, location }, body };
  }
}

function checkRedirect({ redirect, status, match }: ResponseConfig, problems: ConfigProblems): void {
  if (redirect === undefined) return;
  if (status !== undefined) problems.at('status').add('a redirect is always a 302', 'remove status or redirect');
  checkPlaceholders(redirect, ['url', 'reason', 'id'], problems.at('redirect'));
  if (redirect.includes('{url}') && (match.hosts?.some((host) => endsInStar.test(host)) ?? true)) {
    const help = 'list your own hosts in match.hosts, with no "*" at the end';
    problems.at('redirect').add('{url} needs match.hosts, since the client chooses the host', help);
  }
}

function checkHeader(name: string, value: string, problems: ConfigProblems): void {
  if (!headerName.test(name)) problems.add('is not the name of a header', 'write it like "content-type"');
  if (reservedHeader.test(name.toLowerCase())) problems.add('is reserved for ketogate and the proxy', 'remove it');
  checkPlaceholders(value, ['reason', 'id'], problems);
}

function checkPlaceholders(template: string, known: readonly string[], problems: ConfigProblems): void {
  for (const [written, name = ''] of template.matchAll(placeholder)) {
    if (known.includes(name)) continue;
    problems.add(`${quote(written)} is no placeholder here`, `use ${known.map((each) => `{${each}}`).join(' or ')}`);
  }
}
