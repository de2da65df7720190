export const message = (method: unknown, params?: unknown) => ({ jsonrpc: '2.0', id: 7, method, params });
export const call = (name: unknown, args?: unknown) => message('tools/call', { name, arguments: args });
export const read = (uri: unknown) => message('resources/read', { uri });
export const listen = (...uris: unknown[]) =>
  message('subscriptions/listen', { notifications: { resourceSubscriptions: uris } });

/** A call whose `params` have this text, for what `JSON.stringify` cannot write. */
export const withParams = (text: string) => `{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{${text}}}`;

export interface Sent {
  method?: string;
  headers?: Record<string, string>;
  body?: unknown;
}

const search = call('search');
const withHeader = (name: string, value: string): Sent => ({ body: search, headers: { [name]: value } });
const uris = (...list: string[]) => list.map((uri): [string, Sent, RegExp] => [uri, { body: read(uri) }, /URI/]);

/** What is `bad_body` on an MCP route, each with what the log's `detail` says. */
export const refusedMessages: [what: string, sent: Sent, detail: RegExp][] = [
  ['invalid JSON', { body: withParams('"name":"search",') }, /not JSON/],
  ['a comment', { body: withParams('"name":"search"/*,"name":"delete_repo"*/') }, /not JSON/],
  ['a raw line break in a string', { body: withParams('"name":"sea\nrch"') }, /not JSON/],
  ['a BOM', { body: `\ufeff${JSON.stringify(search)}` }, /byte order mark/],
  ['a lone surrogate', { body: call('search', { q: '\ud800' }) }, /surrogate/],
  ['a lone low surrogate in a key', { body: call('search', { '\udc00\ud800': 1 }) }, /surrogate/],
  ['a second value', { body: JSON.stringify(search) + JSON.stringify(call('delete_repo')) }, /after its value/],
  [
    'deep nesting',
    { body: withParams(`"name":"search","arguments":{"a":${'['.repeat(62)}${']'.repeat(62)}}`) },
    /nested/,
  ],
  ['a repeated name', { body: withParams('"name":"search","name":"delete_repo"') }, /repeats/],
  ['an escaped repeat', { body: withParams('"name":"search","n\\u0061me":"delete_repo"') }, /repeats/],
  ['a deep repeat', { body: withParams('"name":"search","arguments":{"a":[{"b":1,"c":2,"b":3}]}') }, /repeats/],
  ['Name beside name', { body: withParams('"name":"search","Name":"delete_repo"') }, /letter case/],
  ['Name alone', { body: withParams('"Name":"delete_repo"') }, /letter case/],
  ['argumentſ', { body: withParams('"name":"search","argumentſ":{}') }, /letter case/],
  ['a Kelvin sign', { body: message('tasks/get', { 'tas\u212aId': 'a' }) }, /letter case/],
  ['METHOD', { body: { ...message('ping'), METHOD: 'tools/call' } }, /letter case/],
  ['paramſ', { body: { ...search, paramſ: { name: 'delete_repo' } } }, /letter case/],
  [
    'Name in ref',
    { body: message('completion/complete', { ref: { type: 'ref/prompt', name: 'a', Name: 'b' } }) },
    /letter case/,
  ],
  [
    'a filter in another case',
    { body: message('subscriptions/listen', { notifications: { resourcesubscriptions: ['a:b'] } }) },
    /letter case/,
  ],
  ['a NUL in a key', { body: withParams('"name\\u0000":"delete_repo","name":"search"') }, /control/],
  ['a batch', { body: [search, call('delete_repo')] }, /batch/],
  ['a batch of one', { body: [search] }, /batch/],
  ['a string', { body: '"tools/call"' }, /no object/],
  ['another version', { body: { ...search, jsonrpc: '1.0' } }, /jsonrpc/],
  ['an id that is an object', { body: { ...search, id: {} } }, /"id"/],
  ['method beside result', { body: { ...call('delete_repo'), result: {} } }, /exactly one/],
  ['method beside a null error', { body: { ...call('delete_repo'), error: null } }, /exactly one/],
  ['neither method nor result', { body: { jsonrpc: '2.0', id: 7 } }, /exactly one/],
  ['a method that is a list', { body: message(['tools/call']) }, /"method"/],
  ['a method without a slash', { body: message('connect') }, /unknown/],
  ['params by position', { body: message('tools/call', ['delete_repo']) }, /"params"/],
  ['no name', { body: message('tools/call') }, /"name"/],
  ['a name that is a list', { body: call(['delete_repo']) }, /"name"/],
  ['arguments in a string', { body: call('search', '{"force":true}') }, /"arguments"/],
  [
    'a ref of both kinds',
    { body: message('completion/complete', { ref: { type: 'ref/prompt', name: 'a', uri: 'a:b' } }) },
    /"ref"/,
  ],
  ['a URI that is a list', { body: listen('a:b', ['a:c']) }, /URI/],
  ['a bad second URI', { body: listen('a:b', 'file:///a/../b') }, /URI/],
  ...['', '.', '..'].map((name): [string, Sent, RegExp] => [
    `the name "${name}"`,
    { body: call(name) },
    /name is empty/,
  ]),
  ...uris('file:///a/../b', 'file:///a/./b', 'file:///a/..', 'file:///a/.. ', 'file:../a', '../a', 'file:///a/..?b'),
  ...uris('file:///a/%2e%2E/b', 'file:///a%2f..%2fb', 'file:///%zz/%252e%252e/b', 'file:///a\\b', 'file:///a%5Cb'),
  ...uris('file:///a/.\t./b', 'file:///a%00', 'file:///a%C2%85', ''),
  ...['text/plain', 'application/jsonx', 'application/json, text/plain', 'text/plain; a=application/json'].map(
    (type): [string, Sent, RegExp] => [type, withHeader('content-type', type), /media type/],
  ),
  ...['charset=utf-7', 'CHARSET="UTF-16"', 'charset=utf-8; charset=utf-7', 'charset =utf-7', "charset*=utf-7''"].map(
    (text): [string, Sent, RegExp] => [
      text,
      withHeader('content-type', `application/json; ${text}`),
      /charset|parameter/,
    ],
  ),
  ['gzip', withHeader('content-encoding', 'gzip'), /Content-Encoding/],
  ['two encodings', withHeader('content-encoding', 'identity, gzip'), /Content-Encoding/],
  ['a false Mcp-Name', { body: call('delete_repo'), headers: { 'mcp-name': 'search' } }, /Mcp-Name/],
  ['a false Mcp-Name in Base64', withHeader('mcp-name', `=?base64?${btoa('other')}?=`), /Mcp-Name/],
  ['a false Mcp-Method', withHeader('mcp-method', 'tools/list'), /Mcp-Method/],
  ['a POST with no body', { method: 'POST' }, /with_request_body.*forwardBody/],
  ...['PUT', 'PATCH'].map((method): [string, Sent, RegExp] => [method, { method, body: search }, /only POST/]),
  ['HEAD', { method: 'HEAD' }, /only POST/],
  ...['GET', 'DELETE'].map((method): [string, Sent, RegExp] => [
    `${method} with a body`,
    { method, body: search },
    /has a body/,
  ]),
];
