import { useMemo, useState } from 'preact/hooks';

/** A box in a lane. `from` and `to` are fractions of the lane's width. */
export interface Mark {
  from: number;
  to: number;
  row: number;
  tone: string;
  describe(): string;
}

export interface Lane {
  label: string;
  note: string;
  marks: Mark[];
}

const WIDTH = 1000;
const ROW_HEIGHT = 22;
const MAX_LANE_HEIGHT = 132;
/** How far a tap may miss a box. */
const FINGER_PIXELS = 60;

/** Rows of boxes over one axis. Each colour of a lane is one path, so 10,000 boxes cost a few elements. */
export function Lanes(props: { lanes: Lane[]; ticks: { at: number; label: string }[]; hint: string }) {
  const [pointedAt, setPointedAt] = useState<string>();
  return (
    <div class="lanes">
      {props.lanes.map((lane) => (
        <LaneRow key={lane.label} lane={lane} onPoint={setPointedAt} />
      ))}
      <div class="axis" aria-hidden="true">
        {props.ticks.map(({ at, label }) => (
          <span key={at} style={{ left: `${100 * at}%` }}>
            {label}
          </span>
        ))}
      </div>
      <p aria-live="polite" class={pointedAt ? undefined : 'muted'}>
        {pointedAt ?? props.hint}
      </p>
    </div>
  );
}

function LaneRow({ lane, onPoint }: { lane: Lane; onPoint(text: string | undefined): void }) {
  const { label, note, marks } = lane;
  const { rows, paths } = useMemo(() => draw(marks), [marks]);
  const point = ({ currentTarget, clientX, clientY, pointerType }: PointerEvent): void => {
    const { left, top, width, height } = (currentTarget as Element).getBoundingClientRect();
    const [x, y] = [clientX - left, clientY - top];
    const pixelsTo = ({ from, to, row }: Mark): number =>
      Math.hypot(outside(x, from * width, to * width), outside(y, (row * height) / rows, ((row + 1) * height) / rows));
    const nearest = marks.reduce((best, mark) => (pixelsTo(mark) < pixelsTo(best) ? mark : best));
    onPoint(pixelsTo(nearest) <= (pointerType === 'mouse' ? 1 : FINGER_PIXELS) ? nearest.describe() : undefined);
  };
  return (
    <>
      <div class="lane-label">
        <span title={label}>{label}</span>
        <small class="muted">{note}</small>
      </div>
      <svg
        role="img"
        aria-label={`${label}: ${note}`}
        viewBox={`0 0 ${WIDTH} ${rows}`}
        preserveAspectRatio="none"
        height={Math.min(MAX_LANE_HEIGHT, rows * ROW_HEIGHT + 6)}
        onPointerDown={point}
        onPointerMove={point}
        // A finger leaves as soon as it has tapped.
        onPointerLeave={({ pointerType }) => pointerType === 'mouse' && onPoint(undefined)}
      >
        {paths.map(([tone, path]) => (
          <path key={tone} class={tone} d={path} />
        ))}
      </svg>
    </>
  );
}

function outside(at: number, from: number, to: number): number {
  return Math.max(0, from - at, at - to);
}

function draw(marks: Mark[]): { rows: number; paths: [tone: string, path: string][] } {
  const paths = new Map<string, string>();
  let rows = 1;
  for (const { from, to, row, tone } of marks) {
    const full = (to - from) * WIDTH;
    // Wide boxes get a gap between them, and the narrowest are widened until they can be seen.
    const width = (full > 4 ? full - 1.5 : Math.max(0.6, full)).toFixed(2);
    const box = `M${(from * WIDTH).toFixed(2)} ${row + 0.08}h${width}v.84h-${width}z`;
    paths.set(tone, (paths.get(tone) ?? '') + box);
    rows = Math.max(rows, row + 1);
  }
  // Failures go on top, where a crowd of other tasks cannot hide them.
  return { rows, paths: [...paths].sort(([a], [b]) => Number(a === 'failed') - Number(b === 'failed')) };
}

/** Round numbers from zero up to `end`, about eight of them. */
export function ticksUpTo(end: number): number[] {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, end / 8)));
  const step = [1, 2, 5].map((each) => each * power).find((each) => end / each <= 8) ?? 10 * power;
  return Array.from({ length: Math.floor(end / step) + 1 }, (_, index) => index * step);
}

export function groupBy<T>(items: T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
