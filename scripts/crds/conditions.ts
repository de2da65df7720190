import { conditionTypes } from '../../src/policy/conditions.ts';
import { limits } from '../../src/input/limits.ts';
import type { JsonSchema, Rule } from './json-schema.ts';

// What the API server can refuse of a policy's conditions, so that `kubectl apply` fails and not only the status.

const typeNames = [...conditionTypes.keys()];

const options: Record<string, JsonSchema> = {
  cidr: {
    type: 'string',
    maxLength: 64,
    description: 'For CIDRCondition, the IPv4 or IPv6 range that the value must be in.',
  },
  equals: { type: 'string', description: 'For StringEqualCondition, the string that the value must be.' },
  matches: {
    type: 'string',
    description: 'For StringMatchCondition, an RE2 expression to find anywhere in the value.',
  },
  value: {
    'x-kubernetes-preserve-unknown-fields': true,
    // Or else a null would be dropped, and without its value the condition would hold for every resource.
    nullable: true,
    description:
      'For BooleanCondition, true or false. For ResourceContainsCondition, the text that the resource must contain, empty by default.',
  },
  delimiter: {
    type: 'string',
    description: 'For ResourceContainsCondition, what must stand on both sides of the text, empty by default.',
  },
};

const rulesOfCondition: Rule[] = [
  { rule: 'size(dyn(self)) <= (has(self.options) ? 2 : 1)', message: 'has an unknown field; use only type, options' },
  {
    rule: "self.type != 'CIDRCondition' || has(self.options) && has(self.options.cidr)",
    message: 'CIDRCondition needs the option "cidr"',
  },
  {
    // isCIDR refuses the IPv4-mapped form, which ketogate takes.
    rule:
      "self.type != 'CIDRCondition' || !has(self.options) || !has(self.options.cidr) || isCIDR(self.options.cidr) || " +
      "self.options.cidr.matches('^(?i)[0:]+:ffff:[0-9a-f.:]+/[0-9]{1,3}$')",
    fieldPath: '.options.cidr',
    message: 'is not an address range; write it like "10.0.0.0/8", or "10.1.2.3/32" for one host',
  },
  {
    rule: "self.type != 'StringEqualCondition' || has(self.options) && has(self.options.equals)",
    message: 'StringEqualCondition needs the option "equals"',
  },
  {
    rule: "self.type != 'StringMatchCondition' || has(self.options) && has(self.options.matches) && self.options.matches != ''",
    message: 'StringMatchCondition needs the option "matches", and not an empty one',
  },
  {
    rule: "self.type != 'BooleanCondition' || has(self.options) && has(dyn(self.options).value)",
    message: 'BooleanCondition needs the option "value"',
  },
  {
    rule:
      "self.type != 'ResourceContainsCondition' || !has(self.options) || size(dyn(self.options)) <= " +
      '(has(dyn(self.options).value) ? 1 : 0) + (has(self.options.delimiter) ? 1 : 0)',
    fieldPath: '.options',
    message: 'has an unknown or null option; ResourceContainsCondition takes only value, delimiter',
  },
];

export const conditions: JsonSchema = {
  maxProperties: limits.conditionsInPolicy,
  additionalProperties: {
    type: 'object',
    description: "A condition on the context's value under this key.",
    // Or else a null would be dropped before a rule could refuse it.
    nullable: true,
    required: ['type'],
    'x-kubernetes-preserve-unknown-fields': true,
    'x-kubernetes-validations': rulesOfCondition,
    properties: {
      type: {
        type: 'string',
        description: `${typeNames.join(', ').replace(/, (\w+)$/, ' or $1')}. An allow with another type grants nothing.`,
      },
      options: {
        type: 'object',
        'x-kubernetes-preserve-unknown-fields': true,
        description: 'The options of this type. Those of an unknown type are kept as written.',
        properties: options,
      },
    },
  },
};

/** These stand on the spec, since they need its `effect` or see a null. */
export const rulesOnConditions: Rule[] = [
  { rule: '!has(self.condition)', fieldPath: '.condition', message: 'unknown field; did you mean "conditions"?' },
  {
    rule: '!has(self.conditions) || self.conditions.all(key, dyn(self.conditions[key]) != null)',
    fieldPath: '.conditions',
    message: 'has a key without a condition; give it a type, or remove it',
  },
  {
    rule:
      "self.effect != 'deny' || !has(self.conditions) || self.conditions.all(key, self.conditions[key].type in " +
      `[${typeNames.map((name) => `'${name}'`).join(', ')}])`,
    fieldPath: '.conditions',
    message: `unknown condition type on a deny; use one of ${typeNames.join(', ')}`,
  },
];
