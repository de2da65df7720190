import type { DenialsConfig } from '../../config/denials.ts';
import type { MappingConfig } from '../../config/mapping.ts';
import type { CustomDenial } from '../answer.ts';
import { ConfigProblems } from '../mapping/config-problems.ts';
import { Cors } from './cors.ts';
import type { Denied } from './match.ts';
import { DenialResponse } from './response.ts';

/** The config's `denials`. */
export class Denials {
  private readonly cors: Cors | undefined;
  private readonly responses: readonly DenialResponse[];

  /** Throws an `InputError` that names every mistake. */
  constructor({ cors, responses }: DenialsConfig, mapping: MappingConfig) {
    const problems = new ConfigProblems(['denials']);
    this.cors = cors && new Cors(cors, problems.at('cors'));
    this.responses = responses.map((entry, at) => new DenialResponse(entry, mapping, problems.at('responses', at)));
    problems.throwIfAny();
  }

  /** What the config changes in a denial. It never throws, since it also words the answer to an exception. */
  customize(denied: Denied): CustomDenial | undefined {
    if (denied.reason === 'not_ready') return undefined;
    try {
      const custom = denied.isMcp ? undefined : this.responses.find((entry) => entry.matches(denied))?.render(denied);
      const headers = custom?.headers ?? {};
      return { ...custom, headers: this.cors?.addTo(headers, denied.request?.header('origin')) ?? headers };
    } catch {
      return undefined;
    }
  }
}
