import type { RouteConfig } from '../../config/mapping.ts';
import { foldFurther, segmentsOf } from './path.ts';
import { RouteGlob } from './route-glob.ts';

export type BodyKind = NonNullable<RouteConfig['body']>;

const fold = (path: string): string => foldFurther(path.toLowerCase());

/** The paths that a server may serve as it does a body route's. Their bodies would go unchecked. */
export class Lookalikes {
  private readonly own: RouteGlob;
  private readonly andBelow: RouteGlob;
  private readonly folded: RouteGlob;

  /** Takes a valid pattern. */
  constructor(pattern: string, kind: BodyKind) {
    const andBelow = `${pattern.replace(/\\?\/$/, '')}/**`;
    this.own = new RouteGlob(pattern);
    this.andBelow = new RouteGlob(andBelow);
    this.folded = new RouteGlob(fold(kind === 'mcp' ? andBelow : pattern));
  }

  /** `taken` is the glob of the route that the path matched. A catch-all such as `/**` does not name it. */
  include(path: string, taken: RouteGlob | undefined): boolean {
    if (!this.folded.match(segmentsOf(fold(path)))) return false;
    return !taken || (taken.covers(this.own) && !this.andBelow.covers(taken));
  }
}
