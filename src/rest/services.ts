import type { Runtime } from '../cli/serve/runtime.ts';
import type { Access } from './access/access.ts';

/** What routes are given. */
export interface Services {
  readonly runtime: Runtime;
  readonly access: Access;
}
