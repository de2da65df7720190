import { parse } from 'node:path';
import type { Document } from '../../input/document.ts';
import { quote, type Problem } from '../../input/problem.ts';
import type { Condition } from '../../policy/model.ts';
import type { Conversion } from '../conversion.ts';
import { policiesFor, type Draft } from '../draft.ts';
import { casesOf, spellingsIn, type Spellings } from './conditions.ts';
import { readStatements, type Statement, type Value } from './statements.ts';
import { actionPattern, resourcePatterns } from './wildcards.ts';

export interface IamOptions {
  /** A subject or a role's id, taken literally. */
  readonly subject: string;
  readonly namespace?: string | undefined;
}

/** Each statement becomes a policy for the subject, or several where its conditions leave a choice. */
export function convertIam(documents: readonly Document[], options: IamOptions, conversion: Conversion): void {
  const { subject, namespace } = options;
  const statements = documents.flatMap((document) => readStatements(document, conversion));
  const spellings = spellingsIn(statements);
  const ids = new Set<string>();
  for (const statement of statements) {
    const { document, path, name, effect } = statement;
    const policyName = parse(document.file).name;
    const id = claim(ids, `${subject}/${policyName}/${name}`);
    const cases = expressibleCases(statement, spellings, conversion);
    if (cases.length === 0) continue;
    const draft: Draft = {
      id,
      namespace,
      description: `Statement ${name} of the IAM policy ${policyName}`,
      effect,
      // Keto's routes see one flavor, so a deny in a plainer one would be missed there.
      flavor: 'regex',
      subjects: [[subject]],
      resources: statement.resources.flatMap(({ text }) => resourcePatterns(text)),
      actions: statement.actions.map(({ text }) => actionPattern(text)),
      cases,
    };
    const policies = policiesFor(draft, path);
    if (policies.ok) conversion.manifests.push(...policies.value);
    else conversion.leaveOut(effect, document, policies.problems);
  }
}

/** With one id twice, `kubectl apply` would let an allow overwrite a deny. A `#` is kept for numbering cases. */
function claim(taken: Set<string>, wanted: string): string {
  const base = wanted.replaceAll('%', '%25').replaceAll('#', '%23');
  let id = base;
  for (let number = 2; taken.has(id); number++) id = `${base}~${number}`;
  taken.add(id);
  return id;
}

/** None where the statement cannot be expressed, or never applies. */
function expressibleCases(statement: Statement, spellings: Spellings, conversion: Conversion): Condition[][] {
  const { document, path, effect, hasVariables } = statement;
  const cases = casesOf(statement, spellings);
  const variables = variablesIn(statement);
  const problems: Problem[] = [
    ...statement.unsupportedFields.map((field) => ({ path: [...path, field], message: 'cannot be expressed' })),
    ...(hasVariables ? variables.map((value) => about(value, 'has a policy variable, which cannot be expressed')) : []),
    ...(cases.ok ? [] : cases.problems),
  ];
  if (!cases.ok || problems.length > 0) {
    conversion.leaveOut(effect, document, problems);
    return [];
  }
  const literally = 'is taken literally, since IAM has variables only with "Version": "2012-10-17"';
  conversion.warn(
    document,
    variables.map((value) => about(value, literally)),
  );
  if (cases.value.length === 0) {
    const message = 'can never hold, so the statement gives no policy';
    conversion.warn(document, [{ path: [...path, 'Condition'], message }]);
  }
  return cases.value;
}

function variablesIn({ actions, resources, comparisons }: Statement): Value[] {
  const compared = comparisons.flatMap(({ key, path, values }) => [{ text: key, path }, ...values]);
  return [...actions, ...resources, ...compared].filter(({ text }) => text.includes('${'));
}

function about({ text, path }: Value, remark: string): Problem {
  return { path, message: `${quote(text)} ${remark}` };
}
