import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type UPlot from 'uplot';
import type { DptTraits } from '../../../dpt/types.js';
import type { Series } from '../protocol.js';
import { clock, dayAndClock } from './format.js';
import { store } from './store.js';
import { type Language, numberIn, say } from './words.js';

// Its own script tag loads it.
declare const uPlot: typeof UPlot;

const FONT = '11px system-ui, sans-serif';
const SHORTEST_SPAN = 60;
const SPANS: Record<number, string> = { 60: '1 min', 600: '10 min', 3600: '1 h', 86_400: '24 h' };

export interface PlotSource extends Pick<DptTraits, 'unit' | 'labels'> {
  /** A level holds until the next one comes; a rate is counted each second, from zero. */
  readonly shape: 'level' | 'rate';
  readonly language: Language;
  /** Milliseconds between two fetches. */
  readonly interval: number;
  fetch(): Promise<Series>;
  /** A second line for the summary of the points from `start` on. */
  aside?(start: number): string;
}

type Point = [time: number, value: number | null | undefined];

const themed = (name: string) => (): string => getComputedStyle(document.body).getPropertyValue(name);

function timeTick(time: number, secondsApart: number, language: Language): string {
  // Midnight tells the day.
  if (secondsApart >= 86_400 || (secondsApart >= 3600 && clock(time) === '00:00:00'))
    return new Date(time).toLocaleDateString(language, { month: 'short', day: 'numeric' });
  return clock(time).slice(0, secondsApart < 60 ? 8 : 5);
}

function inWords(source: PlotSource, value: number, unit = source.unit ?? ''): string {
  const gap = ['', '°'].includes(unit) ? '' : ' ';
  return (
    source.labels?.[value] ??
    numberIn(source.language, value, { maximumSignificantDigits: 12, useGrouping: false }) + gap + unit
  );
}

function summaryOf(source: PlotSource, [times, all]: Series, start: number): string {
  const { shape, language } = source;
  const values = all.filter((value, index): value is number => value !== null && times[index]! >= start);
  if (values.length === 0) return say(times.length > 0 ? 'No new values' : 'No values yet', {}, language);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const to = inWords(source, most);
  if (shape === 'rate') return `${inWords(source, values.at(-1)!)}, peak ${to}\n${source.aside?.(start)}`;
  const range =
    least === most ? to : say('{from} to {to}', { from: inWords(source, least, ''), to }, language);
  return `${say(values.length === 1 ? '1 value' : '{n} values', { n: values.length }, language)}, ${range}`;
}

function optionsOf(source: PlotSource, point: (at: Point | undefined) => void): UPlot.Options {
  const { shape, labels } = source;
  const grid = { stroke: themed('--line'), width: 1 };
  const axis: UPlot.Axis = { stroke: themed('--muted'), font: FONT, grid, ticks: { show: false } };
  const binary = labels !== undefined && Object.keys(labels).length === 2 && 0 in labels && 1 in labels;
  const range: UPlot.Range.Function = (_chart, least, most) => {
    if (binary) return [-0.15, 1.15];
    if (shape === 'rate') return [0, Math.max(10, Math.ceil(most * 1.1))];
    const margin = (most - least) * 0.12 || Math.max(1, Math.abs(most) / 100);
    return [least - margin, most + margin];
  };
  const tick = (value: number): string =>
    Math.abs(value) >= 1e10 ? value.toExponential(2) : inWords(source, value, '').slice(0, 12);
  return {
    width: 0,
    height: 0,
    padding: [8, 20, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false } },
    scales: { y: { range } },
    axes: [
      {
        ...axis,
        size: 24,
        space: 76,
        values: (_chart, splits, _axis, _space, step) =>
          splits.map((time) => timeTick(time * 1000, step, source.language)),
      },
      {
        ...axis,
        space: 20,
        size: (_chart, ticks) => 14 + 6.5 * Math.max(2, ...(ticks ?? []).map(({ length }) => length)),
        ...(binary && { splits: () => [0, 1] }),
        values: (_chart, splits) => splits.map((value) => (labels && !(value in labels) ? '' : tick(value))),
      },
    ],
    series: [
      {},
      {
        stroke: themed('--accent'),
        fill: themed('--accent-wash'),
        fillTo: (chart) => chart.scales.y?.min ?? 0,
        width: 1.5,
        points: { show: false },
        ...(shape === 'level' && { paths: uPlot.paths.stepped!({ align: 1 }) }),
      },
    ],
    hooks: {
      setCursor: [
        ({ cursor: { idx }, data }) => point(idx == null ? undefined : [data[0][idx]!, data[1]?.[idx]]),
      ],
    },
  };
}

interface Props {
  id?: string;
  /** Another object starts the plot anew. */
  source: PlotSource;
  /** The seconds that it can span, where 0 is all. With several, it has a list that goes by `spanLabel`. */
  spans: readonly number[];
  spanLabel?: string;
  /** When this changes, it fetches at once. */
  revision?: unknown;
  children?: ComponentChildren;
}

/** A live plot with its readout. It fetches only while it is shown. */
export function Plot({ id, source, spans, spanLabel, revision, children }: Props): VNode {
  const area = useRef<HTMLDivElement>(null);
  const chart = useRef<UPlot>(null);
  const [span, setSpan] = useState(spans[0]!);
  const [summary, setSummary] = useState('');
  const [blank, setBlank] = useState(true);
  const [pointed, setPointed] = useState<Point>();

  useEffect(() => {
    const node = area.current!;
    const made = (chart.current = new uPlot(optionsOf(source, setPointed), [[], []], node));
    const sizes = new ResizeObserver(() => {
      if (node.offsetParent) made.setSize({ width: node.clientWidth, height: node.clientHeight });
    });
    sizes.observe(node);
    const scheme = matchMedia('(prefers-color-scheme: dark)');
    scheme.onchange = () => made.redraw();
    return () => {
      scheme.onchange = null;
      sizes.disconnect();
      made.destroy();
    };
  }, [source]);

  useEffect(() => {
    let timer: number | undefined;
    let ended = false;
    const refresh = async (): Promise<void> => {
      const wanted = area.current?.parentElement?.offsetParent && !document.hidden && !store.lost;
      // The banner says when the server is lost; the plot keeps what it has.
      const series = wanted ? await source.fetch().catch(() => undefined) : undefined;
      if (ended) return;
      timer = setTimeout(() => void refresh(), series ? source.interval : 500);
      if (!series) return;
      const [times, values] = series;
      const end = Math.max(store.now / 1000, times.at(-1) ?? 0);
      const start = end - (span || Math.max(SHORTEST_SPAN, end - (times[0] ?? end)));
      const held = source.shape === 'level' && times.length > 0;
      chart.current!.batch(() => {
        chart.current!.setData(held ? [times.concat(end), values.concat(values.slice(-1))] : series, false);
        chart.current!.setScale('x', { min: start, max: end });
      });
      setBlank(times.length === 0);
      setSummary(summaryOf(source, series, start));
    };
    void refresh();
    return () => {
      ended = true;
      clearTimeout(timer);
    };
  }, [source, span, revision]);

  return (
    <figure id={id} class={blank ? 'blank' : ''}>
      <figcaption>
        {children}
        <span class="readout">
          {pointed?.[1] == null
            ? summary
            : `${dayAndClock(pointed[0] * 1000, source.language)} · ${inWords(source, pointed[1])}`}
        </span>
        {spans.length > 1 && (
          <select aria-label={spanLabel} onChange={(event) => setSpan(Number(event.currentTarget.value))}>
            {spans.map((seconds) => (
              <option value={seconds}>{SPANS[seconds] ?? say('All', {}, source.language)}</option>
            ))}
          </select>
        )}
      </figcaption>
      <div
        ref={area}
        class="area"
        role="img"
        aria-label={`${say('Graph', {}, source.language)}: ${summary}`}
      />
    </figure>
  );
}
