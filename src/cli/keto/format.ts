import { printable } from '../../input/problem.ts';
import { isMapping } from '../../input/shape.ts';
import type { KetoJson } from './api.ts';

const leftOutWhenEmpty = ['conditions', 'description', 'effect', 'id'];

/** A policy or role with the fields that Keto's command line shows. */
export function asKetoShows(object: KetoJson): KetoJson {
  const isLeftOut = (name: string, value: unknown): boolean => leftOutWhenEmpty.includes(name) && !value;
  return Object.fromEntries(Object.entries(object).filter(([name, value]) => !isLeftOut(name, value)));
}

/** JSON as Go indents it, with tabs, sorted keys and `<`, `>` and `&` escaped: scripts compare the bytes. */
export function formatAsKeto(value: unknown, indent = ''): string {
  const inner = `${indent}\t`;
  const block = (open: string, lines: string[], close: string): string =>
    lines.length === 0 ? open + close : `${open}\n${inner}${lines.join(`,\n${inner}`)}\n${indent}${close}`;
  const item = (one: unknown): string => formatAsKeto(one, inner);

  if (Array.isArray(value)) return block('[', value.map(item), ']');
  if (isMapping(value)) {
    const keys = Object.keys(value).sort();
    const fields = keys.map((key) => `${item(key)}: ${item(value[key])}`);
    return block('{', fields, '}');
  }
  return printable(JSON.stringify(value)).replace(/[<>&]/g, (sign) => `\\u00${sign.charCodeAt(0).toString(16)}`);
}
