import type { FastifyReply, FastifyRequest } from 'fastify';
import { quote } from '../../input/problem.ts';
import { suggest } from '../../input/shape.ts';
import { flavors, type Flavor, type Kind } from '../../policy/model.ts';
import { RestError } from '../errors.ts';
import { objectOf, text } from '../schemas.ts';

export const base = '/engines/acp/ory/:flavor';

export const nouns: Record<Kind, string> = { AccessPolicy: 'policy', AccessRole: 'role' };

/** Proxies refuse an answer whose headers pass 4 KiB. */
const mostWarnings = 8;
const longestWarning = 350;

export function flavorOf(request: FastifyRequest): Flavor {
  const { flavor: written } = request.params as { flavor: string };
  const flavor = flavors.find((known) => known === written);
  if (!flavor) throw new RestError(404, `there is no flavor ${quote(written)}; ${suggest(written, flavors)}`);
  return flavor;
}

export function paramsSchema(...names: string[]): object {
  const others = Object.fromEntries(names.map((name) => [name, text]));
  return objectOf({ flavor: { ...text, enum: flavors }, ...others }, ['flavor', ...names]);
}

/** As `Warning: 299 - "text"`, which is how the Kubernetes API sends its own. */
export function sendWarnings(reply: FastifyReply, warnings: readonly string[]): void {
  if (warnings.length === 0) return;
  const shown = warnings.slice(0, mostWarnings);
  if (warnings.length > shown.length) shown.push(`and ${warnings.length - shown.length} more`);
  reply.header(
    'warning',
    shown.map((warning) => `299 - ${JSON.stringify(inAscii(warning).slice(0, longestWarning))}`),
  );
}

function inAscii(message: string): string {
  return message
    .replaceAll('…', '...')
    .replace(/[^ -~]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16) ?? ''}}`);
}
