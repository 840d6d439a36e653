import type { Gateways, Names, Suggestion } from '../suggestions';

/** A large project has thousands of addresses. Typing narrows the list. */
const MOST_SHOWN = 200;

const NOTHING = { devices: [], rooms: [], addresses: [], types: [], gateways: [] };

async function ask(route: string, body: object): Promise<Names & Gateways> {
  try {
    const request = { contentType: 'application/json', data: JSON.stringify(body) };
    return await $.ajax<Names & Gateways>({ url: `knxwire/${route}`, method: 'POST', ...request });
  } catch {
    return { ...NOTHING, problem: 'Node-RED gave no suggestions. They need the permission to deploy.' };
  }
}

export const findGateways = (networkInterface: string): Promise<Gateways> =>
  ask('gateways', { interface: networkInterface });

/** The names in the files of a config node, as the editor has it now. */
export function loadNames(id: string): Promise<Names> {
  const config = RED.nodes.node(id);
  if (!config) return ask('names', {});
  const { project, building, encoding, credentials } = config;
  return ask('names', { id, project, building, encoding, password: credentials?.password || undefined });
}

/**
 * Gives a field a list that opens on a click and narrows as one types. Tab and Enter keep what was typed, unless an
 * entry was chosen. The element `#FIELD-hint` tells of the field's value. Returns how to set the entries.
 */
export function suggest<Item extends Suggestion>(
  selector: string,
  picked?: (item: Item) => void,
): (items: readonly Item[]) => void {
  const field = $(selector);
  let all: readonly Item[] = [];
  const hint = (value: string): unknown =>
    $(`${selector}-hint`).text(all.find((item) => item.value === value)?.hint ?? '');
  const open = (): unknown => field.autocomplete('search', '');
  field.autocomplete<Item>({
    minLength: 0,
    delay: 0,
    classes: { 'ui-autocomplete': 'knxwire-list' },
    source({ term }, respond) {
      const words = term.toLowerCase().split(/\s+/);
      const fits = ({ value, label }: Item): boolean =>
        words.every((word) => `${value} ${label}`.toLowerCase().includes(word));
      respond(all.filter(fits).slice(0, MOST_SHOWN));
    },
    select(_event, { item }) {
      field.val(item.value).trigger('change');
      picked?.(item);
    },
  });
  field.on('click', open).on('input change', () => hint(field.val()));
  return (items) => {
    all = items;
    hint(field.val());
    if (field.is(':focus')) field.autocomplete('search', field.val());
  };
}
