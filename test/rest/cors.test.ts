import { expect, test } from 'vitest';
import { instance, keto } from './instance.ts';

async function corsHeaders(cors: object, origin: string, method = 'OPTIONS') {
  const { call } = await instance({ config: { serve: { cors, admin: { token: 'secret' } } } });
  const asked = { origin, 'access-control-request-method': 'PUT', 'access-control-request-headers': 'x-own' };
  const { headers } = await call(`${method} ${keto}/glob/roles`, undefined, asked);
  const own = Object.entries(headers).filter(([name]) => name.startsWith('access-control-'));
  return Object.fromEntries(own.map(([name, value]) => [name.replace('access-control-', ''), value]));
}

test('CORS is off unless enabled', async () => {
  expect(await corsHeaders({}, 'https://a.example')).toEqual({});
});

test("a preflight needs no token, and gets Keto's defaults", async () => {
  expect(await corsHeaders({ enabled: true }, 'https://a.example')).toEqual({
    'allow-origin': '*',
    'allow-methods': 'GET, POST, PUT, PATCH, DELETE',
    'allow-headers': 'Authorization, Content-Type',
    'expose-headers': 'Content-Type',
  });
});

test("each of Keto's keys is followed", async () => {
  const cors = {
    enabled: true,
    allowed_origins: ['https://*.Example.com'],
    allowed_methods: ['put'],
    allowed_headers: ['*'],
    exposed_headers: ['Warning'],
    allow_credentials: true,
    max_age: 60,
  };
  expect(await corsHeaders(cors, 'https://a.example.com')).toEqual({
    'allow-origin': 'https://a.example.com',
    'allow-methods': 'PUT',
    'allow-headers': 'x-own',
    'expose-headers': 'Warning',
    'allow-credentials': 'true',
    'max-age': '60',
  });
  expect(await corsHeaders(cors, 'https://a.example.com', 'GET')).toHaveProperty('allow-origin');
  for (const other of [
    'https://example.com',
    'https://evil.example/.example.com',
    'https://a.example.com.evil.example',
    'http://a.example.com',
  ]) {
    expect(await corsHeaders(cors, other)).toEqual({});
  }
});
