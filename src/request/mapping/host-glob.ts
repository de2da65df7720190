import picomatch from 'picomatch/posix.js';
import { PatternError } from '../../patterns/terms.ts';

const oneChoice = /^([^{}]*)\{([^{},]*,[^{}]*)\}([^{}]*)$/;
const labels = /^[\w*-]+(\.[\w*-]+)*$/;
const longestHost = 253;

/**
 * A host with one `*` and one `{a,b}` at most. The rest of picomatch's syntax is refused: it backtracks, so a few
 * stars stall it on a host that a client chooses, and it reads `[::1]` as a class and `!a` as every other host.
 */
export class HostGlob {
  /** Takes a host in lower case. */
  readonly matches: (host: string) => boolean;
  private readonly variants: string[];

  /** Throws a `PatternError`. */
  constructor(pattern: string) {
    const [, before = '', choices, after = ''] = oneChoice.exec(pattern) ?? [];
    const variants = choices?.split(',').map((choice) => before + choice + after) ?? [pattern];
    variants.forEach(checkVariant);
    this.variants = variants.map((variant) => variant.toLowerCase());
    const isMatch = picomatch(this.variants);
    this.matches = (host) => isMatch(host);
  }

  /** Only a `*` can match the other's `*`, so it then matches whatever that stands for. */
  covers(other: HostGlob): boolean {
    return other.variants.every(this.matches);
  }
}

function checkVariant(variant: string): void {
  if (/:\d+$/.test(variant)) throw new PatternError('has a port', 'leave it out; an entry matches every port');
  if (variant.length > longestHost || !labels.test(variant)) {
    throw new PatternError('is not a host', 'write it like "shop.example", "*.shop.example" or "{www,api}.example"');
  }
  if (variant.indexOf('*') !== variant.lastIndexOf('*')) {
    throw new PatternError('has more than one "*"', 'one "*" matches any text, dots too');
  }
}
