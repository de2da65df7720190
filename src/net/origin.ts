const labels = /^[\w-]+(\.[\w-]+)*$/;
/** The `*` is in the host, and touches no letter or digit: `https://*shop.example` would take in `evilshop.example`. */
const starInHost = /^[a-z][\w+.-]*:\/\/([\w.-]*[.-])?\*([.-][\w.-]+)?(:\d+)?$/i;

export const originHelp = 'write it like "https://*.shop.example"; one * stands for host labels only';

export function hasMisplacedStar(pattern: string): boolean {
  return pattern !== '*' && pattern.includes('*') && !starInHost.test(pattern);
}

/** Letter case does not count. A lone `*` is for the caller to handle. */
export function matchesOrigin(pattern: string, origin: string): boolean {
  const [start = '', end] = pattern.toLowerCase().split('*');
  const given = origin.toLowerCase();
  if (end === undefined) return given === start;
  if (!starInHost.test(pattern) || !given.startsWith(start) || !given.endsWith(end)) return false;
  return labels.test(given.slice(start.length, given.length - end.length));
}
