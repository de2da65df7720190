import * as z from 'zod';
import { quote } from '../../input/problem.ts';
import { mappingAsWritten, parseShape, withFewFields, withoutNulls } from '../../input/shape.ts';
import type { Explanation } from '../../inspect/answers.ts';
import { flavors } from '../../policy/model.ts';
import { responseTo } from '../denials/described.ts';
import { requestSchema } from '../described-request.ts';
import { explainCheck, explainWithoutCheck } from '../explain.ts';
import { refused, type Mapped } from '../mapping/mapper.ts';
import { patternWarningsOn } from '../question-warnings.ts';
import { assumedSchema, mapQuestion, type Question } from '../question.ts';
import { Refusal } from '../refusal.ts';
import { parseCheck, parseKetoCheck, refuseClaimKeys } from './bodies.ts';
import { checkFor, identify, isUndecided } from './caller.ts';
import { requireHeld, type Decider } from './decider.ts';
import { withDrafts, type DraftReport } from './drafts.ts';
import { accepted, ApiError, errorFor } from './errors.ts';
import { inspect, type Reader } from './inspect.ts';

export interface ExplainCall extends Reader {
  /** The call named no namespace, so an HTTP request is explained in the one that the mapping finds for it. */
  readonly isDefaultNamespace?: boolean;
}

export interface ExplainAnswer extends Explanation {
  /** Values of the question that look like patterns, and were taken literally. */
  readonly warnings?: readonly string[];
  /** One for each draft that was sent. */
  readonly drafts?: readonly DraftReport[];
}

const bodyWithRequest = z.strictObject({ request: requestSchema });
const flavorSchema = z.enum(flavors).optional();

/** `POST /v1/explain`. It records no decision, and rejects with an `ApiError`. */
export async function explain(decider: Decider, call: ExplainCall, body: unknown): Promise<ExplainAnswer> {
  requireHeld(decider, call.namespace);
  const { drafts, ...asked } = accepted(parseShape(mappingAsWritten, accepted(withFewFields(body))));
  const { mapped, warnings, question } = await mapBody(decider, call, asked);
  const namespace = (mapped.kind === 'check' ? mapped.check.namespace : mapped.namespace) ?? call.namespace;
  if (namespace !== call.namespace && !(await call.mayRead(namespace))) {
    throw new ApiError(403, `this request is decided in the namespace ${quote(namespace)}, which you may not read`);
  }
  const drafted =
    drafts === undefined || drafts === null ? undefined : await withDrafts(decider, call, namespace, drafts);
  const explanation =
    mapped.kind === 'check'
      ? await inspect(drafted?.decider ?? decider, call, (view) => explainCheck(view, mapped), namespace)
      : explainWithoutCheck(mapped);
  const response = decider.denials && question && responseTo(question, mapped, explanation, decider);
  return {
    ...(warnings.length > 0 && { warnings }),
    ...explanation,
    ...(response && { response }),
    ...(drafted && { drafts: drafted.reports }),
  };
}

async function mapBody(
  decider: Decider,
  call: ExplainCall,
  body: Record<string, unknown>,
): Promise<{ mapped: Mapped; warnings: readonly string[]; question?: Question }> {
  if (!('request' in body) && ('token' in body || 'apiKey' in body)) {
    return { mapped: await mapCredential(decider, call.namespace, body), warnings: [] };
  }
  const question = questionOf(call.isDefaultNamespace ? undefined : call.namespace, body);
  return {
    mapped: await mapQuestion(decider.pipeline, question, decider.config),
    warnings: patternWarningsOn(question),
    question,
  };
}

/** The credential is verified now, whatever time `at` gives the check. */
async function mapCredential(decider: Decider, namespace: string, body: Record<string, unknown>): Promise<Mapped> {
  const { at, flavor, ...fields } = body;
  const time = accepted(parseShape(assumedSchema.shape.at, at ?? undefined, ['at'])) ?? Date.now();
  const given = { time, flavor: parseFlavor(flavor) };
  const asked = parseCheck(fields);
  const identity = await identify(decider, namespace, asked.caller);
  if (!(identity instanceof Refusal))
    return decider.pipeline.admit({ ...checkFor(identity, asked, namespace), ...given });
  if (isUndecided(identity)) throw errorFor(identity);
  return refused(identity, namespace);
}

function questionOf(namespace: string | undefined, body: Record<string, unknown>): Question {
  const { claims, groups, at, ...asked } = body;
  const assumed = accepted(
    parseShape(assumedSchema, withoutNulls({ claims, groups, at }, Object.keys(assumedSchema.shape))),
  );
  if ('request' in asked) {
    accepted(withFewFields(asked.request, ['request']));
    return { namespace, assumed, ...accepted(parseShape(bodyWithRequest, asked)) };
  }
  const { flavor, ...fields } = asked;
  const check = parseKetoCheck(fields);
  if (assumed.claims && check.context) refuseClaimKeys(check.context, ['context']);
  return { namespace, assumed, check, flavor: parseFlavor(flavor) };
}

/** With a `flavor`, a check is decided as on that flavor's Keto route. */
function parseFlavor(flavor: unknown): z.output<typeof flavorSchema> {
  return accepted(parseShape(flavorSchema, flavor ?? undefined, ['flavor']));
}
