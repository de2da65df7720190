import { isDeepStrictEqual } from 'node:util';
import type { KetoItem } from '../../convert/keto.ts';
import { InputError } from '../../input/problem.ts';
import { kinds } from '../../policy/manifest.ts';
import { flavors, type Flavor, type Kind } from '../../policy/model.ts';
import type { Client } from '../client.ts';
import { KetoApi, plurals, type KetoJson } from './api.ts';

const pageSize = 500;

/** Every policy and role of a running server, in one flavor or in all that it has. */
export async function exportAll(client: Client, only: Flavor | undefined): Promise<KetoItem[]> {
  const lacksPath = !only && !(await new KetoApi(client, 'path').exists());
  const wanted = only ? [only] : flavors.filter((flavor) => flavor !== 'path' || !lacksPath);
  const readAll = async (): Promise<Listed[]> => {
    const lists: Listed[] = [];
    for (const flavor of wanted) {
      for (const kind of kinds)
        lists.push({ flavor, kind, objects: await everyPage(new KetoApi(client, flavor), kind) });
    }
    return lists;
  };
  // A delete between two pages shifts the rest, and what is skipped may be a deny. Two equal readings rule that out.
  const lists = await readAll();
  if (!isDeepStrictEqual(lists, await readAll())) {
    throw new InputError(`${client.endpoint} changed while it was read; stop its writers and try again`);
  }
  return lists.flatMap(({ flavor, kind, objects }) =>
    objects.map((value) => {
      const file = `${client.endpoint}/engines/acp/ory/${flavor}/${plurals[kind]}/${String(value.id)}`;
      return { flavor, kind, document: { file, value } };
    }),
  );
}

interface Listed {
  readonly flavor: Flavor;
  readonly kind: Kind;
  readonly objects: readonly KetoJson[];
}

/** Goes on until a page is empty, since a server may cut pages shorter than it was asked to. */
async function everyPage(api: KetoApi, kind: Kind): Promise<KetoJson[]> {
  const objects: KetoJson[] = [];
  for (let previous: KetoJson[] = []; ;) {
    const page = await api.list(kind, { limit: pageSize, offset: objects.length });
    if (page.length === 0) return objects;
    if (isDeepStrictEqual(page, previous)) {
      throw new InputError(`the server sent one page of ${plurals[kind]} twice; does a proxy drop the query?`);
    }
    objects.push(...page);
    previous = page;
  }
}
