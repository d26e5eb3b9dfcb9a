// Participants stand clockwise in two columns, so a long cycle grows downwards and its text keeps its size.
import type { ExampleEdge, Participant } from '../../findings/finding.js';
import { type Example, labelOf } from '../example-parts.js';
import { type Markup, markup } from './markup.js';

type Point = readonly [x: number, y: number];

const COLUMN = 230;
const ROW = 130;
/** Half the width and height of a participant's box, and of an edge's tag. */
const BOX: Point = [54, 23];
const TAG: Point = [28, 11];
const CLEARANCE = 4;
const ARROWHEAD = 10;
const LONGEST_NAME = 13;

const plus = ([x, y]: Point, [dx, dy]: Point, times = 1): Point => [x + dx * times, y + dy * times];
const spelt = (...points: Point[]): string => points.map((point) => point.map(Math.round).join(',')).join(' ');
const leftOf = ([x, y]: Point): Point => [y, -x];

function heading(from: Point, to: Point): Point {
  const [dx, dy] = plus(to, from, -1);
  return plus([0, 0], [dx, dy], 1 / Math.hypot(dx, dy));
}

function seat(index: number, count: number): Point {
  if (index === 0) return [0, 0];
  const rows = Math.floor(count / 2);
  if (index <= rows) return [COLUMN, (index - 1) * ROW];
  return [count - index === rows ? COLUMN / 2 : 0, (count - index) * ROW];
}

/** Where the way from a box's centre to `target` leaves the box. */
function border(centre: Point, target: Point): Point {
  const way = heading(centre, target);
  return plus(centre, way, Math.min(BOX[0] / Math.abs(way[0]), BOX[1] / Math.abs(way[1])) + CLEARANCE);
}

/** A cubic Bézier curve. */
type Curve = readonly [Point, Point, Point, Point];

/** It bends to its left, away from an edge that comes back, and further for each one that took this way before it. */
function arc(from: Point, to: Point, earlier: number): Curve {
  const way = heading(from, to);
  const side = leftOf(way);
  const step = 2 * (Math.abs(side[0]) * TAG[0] + Math.abs(side[1]) * TAG[1]) + 2 * CLEARANCE;
  const bend = 26 + (earlier * step * 4) / 3;
  const third = Math.hypot(...plus(to, from, -1)) / 3;
  const [near, far] = [plus(plus(from, way, third), side, bend + 14), plus(plus(to, way, -third), side, bend + 14)];
  return [border(from, near), near, far, border(to, far)];
}

function loop([x, y]: Point, earlier: number): Curve {
  const [top, spread, rise] = [y - BOX[1] - CLEARANCE, 48 + earlier * 30, 64 + earlier * 44];
  const foot = Math.min(BOX[0], 16 + earlier * 14);
  return [
    [x - foot, top],
    [x - spread, top - rise],
    [x + spread, top - rise],
    [x + foot, top],
  ];
}

const middleOf = ([a, b, c, d]: Curve): Point => plus(plus(plus(plus([0, 0], a, 1 / 8), b, 3 / 8), c, 3 / 8), d, 1 / 8);

const rectangle = ([x, y]: Point, [w, h]: Point, radius: number): Markup =>
  markup`<rect x="${Math.round(x - w)}" y="${Math.round(y - h)}" width="${2 * w}" height="${2 * h}" rx="${radius}"/>`;

const text = ([x, y]: Point, role: string, content: string): Markup =>
  markup`<text class="${role}" x="${Math.round(x)}" y="${Math.round(y)}">${content}</text>`;

export const edgeClass = ({ type, proven }: ExampleEdge): string => `${type}${proven ? '' : ' unproven'}`;
export const edgeTag = ({ type, proven }: ExampleEdge, index: number): string =>
  `${index + 1} ${type}${proven ? '' : '?'}`;

function arrow(edge: ExampleEdge, [start, near, far, tip]: Curve): Markup {
  const way = heading(far, tip);
  const base = plus(tip, way, -ARROWHEAD);
  const head = spelt(tip, plus(base, leftOf(way), ARROWHEAD / 2), plus(base, leftOf(way), -ARROWHEAD / 2));
  return markup`<g class="edge ${edgeClass(edge)}">
    <path d="M${spelt(start)} C${spelt(near, far, base)}"/><polygon points="${head}"/></g>`;
}

function box({ label, name, id }: Participant, centre: Point): Markup {
  const letters = [...(name ?? id)];
  const caption = letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join('')}…` : letters.join('');
  return markup`<g class="node"><title>${name ?? id}</title>${rectangle(centre, BOX, 9)}
    ${text(plus(centre, [0, -8]), 'label', label)}${text(plus(centre, [0, 10]), 'name', caption)}</g>`;
}

/** The least and the greatest coordinate on one axis, with a margin. */
function extent(shapes: [Point, Point][], axis: 0 | 1): [number, number] {
  const least = shapes.reduce((low, [centre, half]) => Math.min(low, centre[axis] - half[axis]), 0);
  const most = shapes.reduce((high, [centre, half]) => Math.max(high, centre[axis] + half[axis]), 0);
  return [Math.floor(least) - 2 * CLEARANCE, Math.ceil(most) + 2 * CLEARANCE];
}

export function cycleSvg(example: Example): Markup {
  const { transactions, edges } = example;
  const seats = new Map(transactions.map(({ id }, index) => [id, seat(index, transactions.length)]));
  const taken = new Map<string, number>();
  const drawn = edges.map((edge) => {
    const way = JSON.stringify([edge.from, edge.to]);
    const earlier = taken.get(way) ?? 0;
    taken.set(way, earlier + 1);
    const [from, to] = [seats.get(edge.from)!, seats.get(edge.to)!];
    const curve = edge.from === edge.to ? loop(from, earlier) : arc(from, to, earlier);
    return { edge, curve, middle: middleOf(curve) };
  });
  const shapes = [
    ...[...seats.values()].map((centre): [Point, Point] => [centre, BOX]),
    ...drawn.map(({ middle }): [Point, Point] => [middle, TAG]),
  ];
  const [[left, right], [top, bottom]] = [extent(shapes, 0), extent(shapes, 1)];
  const [width, height] = [right - left, bottom - top];
  const spoken = edges.map(({ from, type, to }) => `${labelOf(example, from)} ${type} ${labelOf(example, to)}`);
  const tags = drawn.map(
    ({ edge, middle }, index) =>
      markup`<g class="edge-tag ${edgeClass(edge)}">${rectangle(middle, TAG, TAG[1])}${text(middle, '', edgeTag(edge, index))}</g>`,
  );
  return markup`<svg class="cycle" role="img" aria-label="${spoken.join(', ')}" viewBox="${left} ${top} ${width} ${height}" width="${width}" height="${height}">
    ${drawn.map(({ edge, curve }) => arrow(edge, curve))}
    ${transactions.map((participant) => box(participant, seats.get(participant.id)!))}
    ${tags}</svg>`;
}
