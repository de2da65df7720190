import type { Row } from './report.ts';

type Place = readonly [left: number, top: number];

const [width, height] = [760, 420];
const lineHeight = 15;
const frame = { left: 70, right: 540, top: 44, bottom: 370 };
const colours = ['#0b6bcb', '#d9480f', '#a61e4d', '#2b8a3e', '#7048e8'];
const costLabels = ['10 µs', '100 µs', '1 ms', '10 ms', '100 ms', '1 s'];

const x = (policies: number): number => frame.left + ((Math.log10(policies) - 3) / 2) * (frame.right - frame.left);
const y = (microseconds: number): number =>
  frame.bottom - ((Math.log10(microseconds) - 1) / 5) * (frame.bottom - frame.top);
const at = (value: number): string => value.toFixed(1);

function text(left: number, top: number, content: string, attributes = ''): string {
  return `<text x="${at(left)}" y="${at(top)}" ${attributes}>${content}</text>`;
}

/** Moves a label down until it covers none of the others. */
function freePlace(taken: readonly Place[], [left, top]: Place): Place {
  const covered = taken.find((other) => other[0] === left && Math.abs(other[1] - top) < lineHeight);
  return covered ? freePlace(taken, [left, top + 1]) : [left, top];
}

/** One core's time for a check against the number of policies, both on logarithmic scales, as SVG. */
export function plotCost(rows: readonly Row[]): string {
  const grid = costLabels.flatMap((label, power) => [
    `<path d="M${frame.left} ${at(y(10 ** (power + 1)))}H${frame.right}" stroke="#ddd"/>`,
    text(frame.left - 10, y(10 ** (power + 1)) + 4, label, 'text-anchor="end"'),
  ]);
  const ticks = [1000, 10_000, 100_000].map((n) =>
    text(x(n), frame.bottom + 20, n.toLocaleString('en-US'), 'text-anchor="middle"'),
  );
  const series = [...new Set(rows.map(({ what }) => what))]
    .map((name) => ({ name, points: rows.filter(({ what }) => what === name) }))
    .filter(({ points }) => points.length > 1);
  const labels: Place[] = [];
  const lines = series.flatMap(({ name, points }, index) => {
    const colour = colours[index % colours.length] ?? '';
    const places = points.map(
      ({ policies = 1, figures }) => [x(policies), y(1e6 / (figures['calls/s'] ?? 1))] as const,
    );
    const label = freePlace(labels, places.at(-1) ?? [0, 0]);
    labels.push(label);
    return [
      `<polyline points="${places.map((place) => place.map(at).join()).join(' ')}" fill="none" stroke="${colour}" stroke-width="2"/>`,
      ...places.map(([left, top]) => `<circle cx="${at(left)}" cy="${at(top)}" r="3.5" fill="${colour}"/>`),
      text(label[0] + 10, label[1] + 4, name, `fill="${colour}"`),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="13" fill="#333">`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    text(frame.left, 24, "One core's time for a check, transport included (lower is better)", 'font-weight="bold"'),
    text((frame.left + frame.right) / 2, height - 10, 'policies', 'text-anchor="middle"'),
    ...grid,
    ...ticks,
    ...lines,
    '</svg>\n',
  ].join('\n');
}
