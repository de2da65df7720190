import type { DenialsConfig } from '../../config/denials.ts';
import { quote } from '../../input/problem.ts';
import { hasMisplacedStar, matchesOrigin, originHelp } from '../../net/origin.ts';
import { decisionIdHeader, type HttpResponse } from '../answer.ts';
import type { ConfigProblems } from '../mapping/config-problems.ts';

type CorsConfig = NonNullable<DenialsConfig['cors']>;
type Headers = HttpResponse['headers'];

const originForm = /^[a-z][a-z\d+.-]{0,31}:\/\/([\w*.-]{1,253}|\[[\da-f:.]{2,45}\])(:\d{1,5})?$/i;
const endsInStar = /\*(:\d+)?$/;

/** Lets a page of another origin read a denial. */
export class Cors {
  private readonly config: CorsConfig;

  constructor(config: CorsConfig, problems: ConfigProblems) {
    this.config = config;
    config.origins.forEach((origin, at) => {
      if (origin !== '*' && (!originForm.test(origin) || hasMisplacedStar(origin))) {
        problems.at('origins', at).add(`${quote(origin)} is not an origin`, originHelp);
      } else if (config.credentials && endsInStar.test(origin)) {
        const message = `with credentials, ${quote(origin)} would let any site read your users' denials`;
        problems.at('origins', at).add(message, 'list your own origins, or turn credentials off');
      }
    });
  }

  /** A denial for an unlisted origin gets `Vary` too, so that no cache hands it to a listed one. */
  addTo(headers: Headers, origin: string | null | undefined): Headers {
    const joined = (name: string, more: string): string => (headers[name] ? `${headers[name]}, ${more}` : more);
    const allowed = origin ? this.allowed(origin) : undefined;
    return {
      ...headers,
      vary: joined('vary', 'Origin'),
      ...(allowed !== undefined && {
        'access-control-allow-origin': allowed,
        'access-control-expose-headers': joined(
          'access-control-expose-headers',
          `${decisionIdHeader}, www-authenticate`,
        ),
        ...(this.config.credentials && { 'access-control-allow-credentials': 'true' }),
      }),
    };
  }

  private allowed(origin: string): string | undefined {
    const { origins } = this.config;
    if (origins.includes('*')) return '*';
    return originForm.test(origin) && origins.some((pattern) => matchesOrigin(pattern, origin)) ? origin : undefined;
  }
}
