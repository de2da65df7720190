import { join } from 'node:path';
import type { Stored } from '../../../src/policy/model.ts';
import { startServer, type Server } from '../../support/ketogate.ts';
import { manifestOf } from '../../support/objects.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { eventually } from '../../support/wait.ts';
import { startEnvoy, type Envoy, type EnvoyOptions, type RequestOptions } from '../parts/envoy.ts';

/** Starts ketogate and Envoy for a test file, and stops all that it started. */
export class Parts {
  private readonly started: { stop(): Promise<unknown> }[] = [];

  async server(objects: Stored[], config: Record<string, any> = {}): Promise<Server> {
    const folder = scratchFolder({ 'all.json': { apiVersion: 'v1', kind: 'List', items: objects.map(manifestOf) } });
    return this.keep(await startServer({ config, args: ['--policies', join(folder, 'all.json')] }));
  }

  async envoy(options: EnvoyOptions): Promise<Envoy> {
    return this.keep(await startEnvoy(options));
  }

  keep<Part extends { stop(): Promise<unknown> }>(part: Part): Part {
    this.started.push(part);
    return part;
  }

  async stop() {
    for (const part of this.started.splice(0).reverse()) await part.stop();
  }
}

/** The HTTP status, and for a denial the reason in its body: `200`, `403 no_match`. */
export async function outcome(envoy: Envoy, path: string, options?: RequestOptions): Promise<string> {
  const { status, body, backend } = await envoy.request(path, options);
  return backend || !body.startsWith('{') ? String(status) : `${status} ${JSON.parse(body).error.reason}`;
}

/** The first line that has all these fields. */
export function lineWith(lines: () => any[], fields: Record<string, unknown>): Promise<any> {
  return eventually(() => {
    const found = lines().find((line) => Object.entries(fields).every(([key, value]) => line[key] === value));
    if (!found) throw new Error(`no line has ${JSON.stringify(fields)}:\n${JSON.stringify(lines())}`);
    return found;
  });
}
