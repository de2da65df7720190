import type { Document } from '../input/document.ts';
import { describeFileProblem } from '../input/file-problem.ts';
import type { Problem } from '../input/problem.ts';
import type { Manifest } from '../policy/manifest.ts';
import type { Effect } from '../policy/model.ts';

/** A value, and where it comes from. One that a server sent has no lines to point at. */
export type Origin = Pick<Document, 'file' | 'value'> & Partial<Pick<Document, 'locate'>>;

/** Gathers what a conversion makes and what it has to say. With one refusal, none of its manifests may be used. */
export class Conversion {
  readonly manifests: Manifest[] = [];
  /** Lines for the user. A part that is met twice, such as a role with two bindings, is named once. */
  readonly refusals = new Set<string>();
  readonly warnings = new Set<string>();
  private readonly skipUnsupported: boolean;
  private readonly skippable = new Set<string>();

  constructor({ skipUnsupported = false }: { readonly skipUnsupported?: boolean | undefined } = {}) {
    this.skipUnsupported = skipUnsupported;
  }

  /** Whether `--skip-unsupported` would lift every refusal. */
  get skippingWouldDo(): boolean {
    return this.skippable.size === this.refusals.size;
  }

  warn(origin: Origin, problems: readonly Problem[]): void {
    for (const line of linesFor(origin, problems)) this.warnings.add(line);
  }

  /** For input that cannot be understood, which may hide a deny. */
  refuse(origin: Origin, problems: readonly Problem[]): void {
    for (const line of linesFor(origin, problems)) this.refusals.add(line);
  }

  /** For a part that our model cannot express. Without an allow less is allowed; without a deny, more. */
  leaveOut(effect: Effect, origin: Origin, problems: readonly Problem[]): void {
    for (const line of linesFor(origin, problems)) {
      if (effect === 'deny') this.refusals.add(this.skipUnsupported ? `${line} (a deny is never left out)` : line);
      else if (this.skipUnsupported) this.warnings.add(`${line} (left out)`);
      else {
        this.refusals.add(line);
        this.skippable.add(line);
      }
    }
  }
}

function linesFor(origin: Origin, problems: readonly Problem[]): string[] {
  return problems.map((problem) =>
    describeFileProblem({ ...problem, file: origin.file, position: origin.locate?.(problem.path) }),
  );
}
