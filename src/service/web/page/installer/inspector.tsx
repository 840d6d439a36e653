import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { AddressInfo, Series, TypeInfo } from '../../protocol.js';
import { get } from '../client.js';
import { Form } from '../form.js';
import { capitalised, duration, exactAddress, joined } from '../format.js';
import { Plot, type PlotSource } from '../plot.js';
import { store } from '../store.js';
import { Control } from './controls.js';
import { selection } from './selection.js';

const PLOTTED = new Set(['number', 'boolean', 'enumeration']);

const titleOf = ({ id, description, unit }: TypeInfo): string =>
  `${id} ${description}${unit && !description.endsWith(`(${unit})`) ? ` (${unit})` : ''}`;

function typeOptions(): VNode[] {
  const types = [...store.types.values()];
  return types
    .filter(({ id }) => !id.includes('.'))
    .map(({ main, description }) => (
      <optgroup label={capitalised(description)}>
        {types
          .filter((type) => type.main === main)
          .map((type) => (
            <option value={type.id}>{titleOf(type)}</option>
          ))}
      </optgroup>
    ));
}

function TypePicker({ info }: { info: AddressInfo }): VNode {
  const { dpt, projectDpt } = info;
  const [picked, setPicked] = useState<string>();
  const pick = async (id: string): Promise<void> => {
    setPicked(id);
    if (!(await selection.pickType(info, id || null))) setPicked(undefined);
  };
  const known = store.typeOf(projectDpt);
  const fromProject = known ? titleOf({ ...known, id: projectDpt! }) : projectDpt;
  // It has hundreds of options, so it is drawn only when its value changes.
  return useMemo(
    () => (
      <label class="type-picker">
        Type
        <select
          id="type"
          value={picked ?? (dpt === projectDpt ? '' : (dpt ?? ''))}
          onChange={(event) => void pick(event.currentTarget.value)}
        >
          <option value="">{fromProject ? `${fromProject} · project` : 'No type'}</option>
          {typeOptions()}
        </select>
      </label>
    ),
    [picked],
  );
}

function plotOf(type: TypeInfo | undefined, group: number): PlotSource | undefined {
  if (!type || !PLOTTED.has(type.kind)) return undefined;
  const fetch = (): Promise<Series> => get('series', { address: exactAddress(group) });
  return { shape: 'level', language: 'en', interval: 1000, unit: type.unit, labels: type.labels, fetch };
}

function Details({ info }: { info: AddressInfo }): VNode {
  const { group, address, name, ranges, last } = info;
  const type = store.typeOf(info.dpt);
  const writable = store.server?.readOnly === false;
  const plot = useMemo(() => plotOf(type, group), [type, group]);
  // What was typed for one address or type must not be written to another.
  const key = `${store.server?.run} ${group} ${info.dpt}`;
  return (
    <div id="details">
      <div>
        <h2 id="address-name" tabIndex={-1}>
          {name || address}
        </h2>
        <p id="address-path" class="note">
          {joined([name && address, ranges?.join(' › ')]) || null}
        </p>
      </div>
      <div class="reading">
        {last?.colour && <span id="swatch" style={{ background: last.colour }} />}
        <div>
          <p id="value" class={last?.value === undefined ? (last ? 'bytes' : 'unknown') : ''}>
            {last ? (last.value ?? last.raw) : 'No value yet'}
          </p>
          <p id="value-facts" class="note">
            {last &&
              joined([
                `${duration(store.now - last.time)} ago from ${store.sender(last.source)}`,
                last.value !== undefined && last.raw,
                last.secured && 'secured',
              ])}
          </p>
        </div>
        {writable && (
          <button id="read" onClick={() => void selection.read(info)}>
            Read
          </button>
        )}
      </div>
      <p class="error">{last?.error}</p>
      <div id="control">
        {writable && (
          <Control
            key={key}
            type={type}
            last={last}
            write={(payload, how) => selection.write(info, payload, how)}
          />
        )}
      </div>
      <ol id="outcomes" aria-live="polite" aria-label="Outcomes">
        {selection.requests.get(group)?.map((request) => (
          <li key={request} class={request.outcome?.tone ?? 'pending'}>
            <strong>{request.outcome?.headline ?? 'Sending…'}</strong>{' '}
            <span class="about">{`${request.what} · ${request.time}`}</span>
            {request.outcome && <p>{request.outcome.detail}</p>}
          </li>
        ))}
      </ol>
      <TypePicker key={key} info={info} />
      {!type && (
        <p class="note">
          A telegram does not say what its bytes mean. Pick a type to get values, a plot and a control.
        </p>
      )}
      {plot && (
        <Plot id="value-plot" source={plot} spans={[0, 60, 600, 3600, 86_400]} spanLabel="Span of the plot" />
      )}
    </div>
  );
}

async function find({ address }: Record<string, string>, form: HTMLFormElement): Promise<void> {
  if (await selection.find(address!.trim())) form.reset();
}

/** One address at close range: its value, its type, its control and its plot. */
export function Inspector(): VNode {
  const { info, missed, error } = selection;
  return (
    <section id="inspector" class="card" aria-label="Selected address">
      <div id="missed" aria-live="polite">
        {[...missed.values()].map(({ info: other, what, outcome }) => (
          <button
            class={outcome?.tone}
            onClick={() => selection.open(other)}
          >{`See the ${what}: ${outcome?.headline}`}</button>
        ))}
      </div>
      <Form submit={find}>
        <input
          name="address"
          type="text"
          required
          autocomplete="off"
          aria-label="Address or name"
          placeholder="Address or name"
        />
        <button>Open</button>
      </Form>
      <p id="address-error" class="error" role="alert">
        {capitalised(error) || null}
      </p>
      {info ? (
        <Details info={store.addresses.get(info.group) ?? info} />
      ) : (
        <p class="note">Pick a row or type an address to see its value, plot it, read it and write to it.</p>
      )}
    </section>
  );
}
