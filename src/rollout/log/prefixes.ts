// What tools write in front of a program's line. Only these forms are passed over: after any other text, what looks
// like a decision may be a caller's own words that another program logged, and `suggest` would allow what it names.

const clock = String.raw`\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z| ?[+-]\d\d:?\d\d)?`;
const name = String.raw`[a-z\d][\w./-]{0,252}`;
const label = String.raw`\w+="(?:[^"\\]|\\.){0,2048}"`;

const forms = [
  // Times: `Fri 2027-01-01 00:00:00 UTC`, RFC 3339 and the like, syslog's, and a count since 1970.
  String.raw`[A-Z][a-z]{2} \d{4}-\d\d-\d\d ${clock} \S+`,
  String.raw`(?:\d{4}-)?\d\d-\d\d[T ]${clock}`,
  String.raw`\p{L}{3,5}\.? [ \d]?\d ${clock}`,
  String.raw`\d{10,19}(?:\.\d+)?`,
  // kubectl's `[pod/NAME/CONTAINER]`, and the journal's time since boot
  String.raw`\[(?:[^\]\s]{1,600}|[\d .<>*]{1,60})\]`,
  // Loki's labels
  String.raw`\{(?:${label}(?:, ?${label}){0,99})?\}`,
  // Compose's `SERVICE-1  |`
  String.raw`[\w.@-]{1,253} +\|`,
  // The journal's and syslog's `HOST PROGRAM[PID]:`
  String.raw`(?:[\w.-]{1,253} )?[\w.@/-]{1,253}\[\d+\]:`,
];

/** The last three start a record in the journal's export, in server-sent events and in a JSON sequence. */
export const prefix = new RegExp(String.raw`^(?:(?:${forms.join('|')})[ \t]+|MESSAGE=|data: |\x1e)`, 'u');

/**
 * stern's `NAMESPACE POD CONTAINER`, or up to three other names that end with ours. Bare words could be anyone's text,
 * so a pod's name must have its hyphen, and a line has this prefix once at most.
 */
export const sourceNames = new RegExp(
  String.raw`^(?:(?:${name} ){0,2}(?=[\w./-]{0,253}ketogate)${name}:?|(?:${name} )?(?=[\w.]{1,63}-)${name} ${name}) +`,
);

/** What is left of a CRI runtime's prefix after its time. `P` marks a piece of a line that goes on in the next. */
export const criTags = /^(stdout|stderr) ([FP])(?::\S*)?(?: |$)/;
