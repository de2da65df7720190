import type { Config } from '../../config/schema.ts';
import type { Denials } from './denials.ts';

/** Loads nothing unless the config has `denials`. Rejects with an `InputError` that names every mistake in them. */
export async function loadDenials({
  denials,
  mapping,
}: Pick<Config, 'denials' | 'mapping'>): Promise<Denials | undefined> {
  return denials && new (await import('./denials.ts')).Denials(denials, mapping);
}
