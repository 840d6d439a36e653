import type { Archive } from './archive';
import type { DeviceInstance, ObjectInstance } from './installation';
import { LIMITS, tooLarge } from '../limits';

export interface Product {
  readonly manufacturer: string;
  readonly product: string;
  readonly orderNumber: string;
}

/** What a product says about a communication object, as written: `DPST-1-1`, `1 Bit`. */
export interface ObjectDefinition {
  readonly dpt: string | undefined;
  readonly size: string | undefined;
}

/** Ids begin with their manufacturer's, which is also the name of its folder. */
const manufacturerOf = (id: string): string => id.split('_', 1)[0]!;

/** The id that an object has in its program: without the program's own id, and without instances of modules. */
function definitionId(refId: string): string {
  const parts = refId
    .replace(/^M-[^_]+_A-[^_]+_/, '')
    .split('_')
    .filter((part) => !/^MI?-/.test(part));
  // A submodule is named once for its instance and once more for the object.
  return parts.filter((part, index) => part !== parts[index - 1]).join('_');
}

/** The product data that comes with a project. Each file is read once, and only for what is asked. */
export class Catalog {
  readonly #archive: Archive;
  readonly #root: string;
  readonly #products = new Map<string, Omit<Product, 'manufacturer'>>();
  readonly #programs = new Map<string, string[]>();
  readonly #texts = new Map<string, string>();

  /** `root` is the folder in the archive that holds the manufacturers' folders. */
  constructor(archive: Archive, root: string) {
    this.#archive = archive;
    this.#root = root;
  }

  /** Reads the names of the devices' products and manufacturers, and of the given function types. */
  async load(devices: readonly DeviceInstance[], functionTypes: readonly string[]): Promise<void> {
    const ids = new Set(
      devices.flatMap(({ productId, hardwareProgramId }) => [productId, hardwareProgramId]),
    );
    ids.delete('');
    const manufacturers = new Set([...ids].map(manufacturerOf));
    for (const manufacturer of manufacturers) await this.#loadHardware(manufacturer, ids);
    await this.#loadMasterData(
      new Set([...manufacturers, ...functionTypes.filter((type) => type.startsWith('FT-'))]),
    );
  }

  product({ productId }: DeviceInstance): Product {
    const manufacturer = this.#texts.get(manufacturerOf(productId)) ?? '';
    return { manufacturer, product: '', orderNumber: '', ...this.#products.get(productId) };
  }

  functionType(id: string): string {
    return this.#texts.get(id) ?? id;
  }

  /** Looks the objects up in their devices' programs. Those that are not found are left out. */
  async definitions(
    objects: ReadonlyMap<ObjectInstance, DeviceInstance>,
  ): Promise<Map<ObjectInstance, ObjectDefinition>> {
    const byProgram = new Map<string, ObjectInstance[]>();
    for (const [object, device] of objects) {
      const named = /^M-[^_]+_A-[^_]+/.exec(object.refId);
      for (const program of named ?? this.#programs.get(device.hardwareProgramId) ?? []) {
        if (!byProgram.has(program)) byProgram.set(program, []);
        byProgram.get(program)!.push(object);
      }
    }
    this.#archive.expect([...byProgram.keys()].map((program) => this.#fileOf(program)));
    const found = new Map<ObjectInstance, ObjectDefinition>();
    for (const [program, instances] of byProgram) {
      const definitions = await this.#readProgram(
        program,
        new Set(instances.map(({ refId }) => definitionId(refId))),
      );
      for (const object of instances) {
        const definition = definitions.get(definitionId(object.refId));
        if (definition && !found.has(object)) found.set(object, definition);
      }
    }
    return found;
  }

  #fileOf(program: string): string {
    return `${this.#root}${manufacturerOf(program)}/${program}.xml`;
  }

  async #loadHardware(manufacturer: string, wanted: ReadonlySet<string>): Promise<void> {
    const file = `${this.#root}${manufacturer}/Hardware.xml`;
    if (!this.#archive.has(file)) return;
    let programs: string[] | undefined;
    await this.#archive.readXml(file, {
      ignores: ['Languages'],
      open: (tag, { Id = '', RefId, Text = '', OrderNumber = '' }) => {
        if (tag === 'Product' && wanted.has(Id))
          this.#products.set(Id, { product: Text, orderNumber: OrderNumber });
        if (tag === 'Hardware2Program') {
          programs = wanted.has(Id) ? [] : undefined;
          if (programs) this.#programs.set(Id, programs);
        }
        // The schema allows two: the application and its PEI program.
        if (tag === 'ApplicationProgramRef' && RefId && programs && programs.length < 2) programs.push(RefId);
      },
    });
  }

  async #loadMasterData(wanted: Set<string>): Promise<void> {
    const file = `${this.#root}knx_master.xml`;
    if (wanted.size === 0 || !this.#archive.has(file)) return;
    await this.#archive.readXml(file, {
      ignores: [
        'DatapointTypes',
        'InterfaceObjectProperties',
        'MaskVersions',
        'FunctionalBlocks',
        'Languages',
      ],
      open: (tag, { Id = '', Name, Text }) => {
        if ((tag === 'Manufacturer' || tag === 'FunctionType') && wanted.delete(Id))
          this.#texts.set(Id, Name ?? Text ?? Id);
      },
      satisfied: () => wanted.size === 0,
    });
  }

  async #readProgram(program: string, wanted: ReadonlySet<string>): Promise<Map<string, ObjectDefinition>> {
    const found = new Map<string, ObjectDefinition>();
    const file = this.#fileOf(program);
    if (!this.#archive.has(file)) return found;
    const bases = new Map<string, ObjectDefinition>();
    await this.#archive.readXml(file, {
      ignores: ['Code', 'ParameterTypes', 'Parameters', 'ParameterRefs', 'Dynamic', 'Languages'],
      open(tag, { Id = '', RefId = '', DatapointType: dpt, ObjectSize: size }): void {
        if (tag === 'ComObject' && bases.set(Id, { dpt, size }).size > LIMITS.items) {
          throw tooLarge(`more than ${LIMITS.items} objects in one product`);
        }
        if (tag !== 'ComObjectRef' || !wanted.has(definitionId(Id))) return;
        const base = bases.get(RefId);
        // A reference that changes the size leaves the base object's type behind.
        const inherited = size === undefined || size === base?.size ? base?.dpt : undefined;
        found.set(definitionId(Id), { dpt: dpt ?? inherited, size: size ?? base?.size });
      },
      satisfied: () => found.size === wanted.size,
    });
    return found;
  }
}
