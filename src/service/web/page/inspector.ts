import type { AddressInfo, Series, TypeInfo } from '../protocol.js';
import { get, post, reasonOf } from './client.js';
import { type Control, controlFor } from './controls.js';
import { byId, element, onSubmit, setText } from './dom.js';
import { capitalised, duration } from './format.js';
import { exactAddress, Outcomes } from './outcomes.js';
import { Plot } from './plot.js';
import type { Store } from './store.js';

const PLOTTED = new Set(['number', 'boolean', 'enumeration']);

const titleOf = ({ id, description, unit }: TypeInfo): string =>
  `${id} ${description}${unit ? ` (${unit})` : ''}`;

/** One address at close range: its value, its type, its control and its plot. */
export class Inspector {
  readonly #store: Store;
  readonly #opened: () => void;
  readonly #plot = new Plot(byId('value-plot'));
  readonly #picker = byId<HTMLSelectElement>('type');
  readonly #outcomes: Outcomes;
  #info: AddressInfo | undefined;
  #control: Control | undefined;
  /** What the control and the plot were made for. */
  #built = '';

  constructor(store: Store, opened: () => void) {
    this.#store = store;
    this.#opened = opened;
    this.#outcomes = new Outcomes(store, ({ group, address }) => this.open(group, address));
    onSubmit(byId('find'), () => this.find(byId<HTMLInputElement>('find-text').value.trim()));
    this.#picker.addEventListener('change', () => void this.#pick());
    byId('read').addEventListener('click', () => void this.#outcomes.read(this.#info!));
  }

  get group(): number | undefined {
    return this.#info?.group;
  }

  open(group: number, address: string): void {
    this.#outcomes.show(group);
    this.#info = { group, address, name: '' };
    this.#complain('');
    this.#opened();
  }

  draw(): void {
    if (!this.#info) return;
    const { group, address } = this.#info;
    const info = (this.#info = this.#store.addresses.get(group) ?? { group, address, name: '' });
    const { last } = info;
    const built = `${this.#store.server?.run} ${group} ${info.dpt}`;
    if (built !== this.#built) this.#build(info);
    this.#built = built;

    setText(byId('value'), last ? (last.value ?? last.raw) : 'No value yet');
    byId('value').className = last?.value === undefined ? (last ? 'bytes' : 'unknown') : '';
    byId('swatch').hidden = !last?.colour;
    byId('swatch').style.background = last?.colour ?? '';
    const facts = last
      ? [`${duration(this.#store.now - last.time)} ago from ${this.#store.sender(last.source)}`]
      : [];
    if (last?.value !== undefined) facts.push(last.raw);
    if (last?.secured) facts.push('secured');
    setText(byId('value-facts'), facts.join(' · '));
    setText(byId('value-error'), last?.error ?? '');
    this.#control?.follow?.(last);
    void this.#plot.refresh(this.#store.now);
  }

  #build(info: AddressInfo): void {
    const type = this.#store.typeOf(info.dpt);
    const readOnly = this.#store.server?.readOnly ?? true;
    byId('nothing-open').hidden = true;
    byId('details').hidden = false;
    setText(byId('address-name'), info.name || info.address);
    setText(
      byId('address-path'),
      [info.name && info.address, info.ranges?.join(' › ')].filter(Boolean).join(' · '),
    );
    this.#fillPicker(info);
    byId('untyped').hidden = type !== undefined;

    this.#control = readOnly
      ? undefined
      : controlFor(type, (payload, latest) => void this.#outcomes.write(info, payload, latest));
    byId('control').replaceChildren(this.#control?.node ?? '');
    byId('read').hidden = readOnly;
    const address = exactAddress(info.group);
    this.#plot.use(
      type && PLOTTED.has(type.kind)
        ? {
            shape: 'level',
            unit: type.unit,
            labels: type.labels,
            fetch: () => get<Series>('series', { address }),
          }
        : undefined,
    );
  }

  #fillPicker({ dpt, projectDpt }: AddressInfo): void {
    const known = this.#store.typeOf(projectDpt);
    const fromProject = known ? titleOf({ ...known, id: projectDpt! }) : projectDpt;
    const groups: HTMLOptGroupElement[] = [];
    for (const type of this.#store.types.values()) {
      if (!type.id.includes('.')) groups.push(element('optgroup', { label: capitalised(type.description) }));
      groups.at(-1)?.append(new Option(titleOf(type), type.id));
    }
    this.#picker.replaceChildren(
      new Option(fromProject ? `${fromProject} · project` : 'No type', ''),
      ...groups,
    );
    this.#picker.value = dpt === projectDpt ? '' : (dpt ?? '');
  }

  #complain(text: string): void {
    setText(byId('address-error'), capitalised(text));
  }

  /** Opens an address or a name. */
  async find(address: string): Promise<void> {
    try {
      const info = await get<AddressInfo>('address', { address });
      this.#store.add(info);
      byId<HTMLInputElement>('find-text').value = '';
      this.open(info.group, info.address);
    } catch (error) {
      this.#complain(reasonOf(error));
    }
  }

  // The next update brings the new type, and the past telegrams read by it.
  async #pick(): Promise<void> {
    const info = this.#info!;
    try {
      await post('type', { address: exactAddress(info.group), dpt: this.#picker.value || null });
    } catch (error) {
      this.#complain(reasonOf(error));
      this.#fillPicker(this.#info!);
    }
  }
}
