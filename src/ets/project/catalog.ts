import { KnxError } from '../../common/errors';
import type { Application } from '../model';
import type { Archive } from './archive';
import type { DeviceInstance, ObjectInstance } from './installation';
import {
  type ChannelDefinition,
  definitionId,
  type ObjectDefinition,
  type Program,
  readProgram,
} from './program';

export interface Product {
  readonly manufacturer: string;
  readonly product: string;
  readonly orderNumber: string;
}

/** Ids begin with their manufacturer's, which is also the name of its folder. */
const manufacturerOf = (id: string): string => id.split('_', 1)[0]!;

// The ids of the standard spell out these numbers, so they are known even where the product data is missing.
const MANUFACTURER_ID = /^M-([0-9A-F]{4})_/i;
const APPLICATION_ID =
  /^M-([0-9A-F]{4})_(?:A|H-.*_HP)-([0-9A-F]{4})-([0-9A-F]{2})-[0-9A-F]{4}(?:-O([0-9A-F]{4}))?/i;

/** The product data that comes with a project. Each file is read once, and only for what is asked. */
export class Catalog {
  readonly #archive: Archive;
  readonly #root: string;
  readonly #products = new Map<string, Omit<Product, 'manufacturer'>>();
  readonly #programIds = new Map<string, string[]>();
  readonly #programs = new Map<string, Program>();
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

  manufacturerId({ productId }: DeviceInstance): number | null {
    const [, id] = MANUFACTURER_ID.exec(productId) ?? [];
    return id === undefined ? null : parseInt(id, 16);
  }

  application({ hardwareProgramId }: DeviceInstance): Application | null {
    const id = this.#programIds.get(hardwareProgramId)?.[0] ?? hardwareProgramId;
    const [, seller, number, version, maker] = APPLICATION_ID.exec(id) ?? [];
    if (seller === undefined) return null;
    const hex = (digits = ''): number => parseInt(digits, 16);
    return { manufacturerId: hex(maker ?? seller), number: hex(number), version: hex(version) };
  }

  /**
   * Reads what the devices' programs say of their linked objects and channels. A program that cannot be read fails
   * the import only if it has a `needed` object. For the others, the errors are returned.
   */
  async loadPrograms(
    devices: readonly DeviceInstance[],
    needed: ReadonlySet<ObjectInstance>,
  ): Promise<KnxError[]> {
    const byProgram = new Map<string, ObjectInstance[]>();
    for (const device of devices) {
      for (const object of device.objects) {
        for (const program of this.#programsOf(object, device)) {
          if (!byProgram.has(program)) byProgram.set(program, []);
          byProgram.get(program)!.push(object);
        }
      }
    }
    const present = [...byProgram.keys()].filter((program) => this.#archive.has(this.#fileOf(program)));
    const vital = new Set(present.filter((id) => byProgram.get(id)!.some((object) => needed.has(object))));
    this.#archive.expect([...vital].map((program) => this.#fileOf(program)));
    const faults: KnxError[] = [];
    for (const id of new Set([...vital, ...present])) {
      try {
        this.#programs.set(id, await readProgram(this.#archive, this.#fileOf(id), byProgram.get(id)!));
      } catch (error) {
        if (vital.has(id) || !(error instanceof KnxError)) throw error;
        faults.push(error);
      }
    }
    return faults;
  }

  definition(object: ObjectInstance, device: DeviceInstance): ObjectDefinition | undefined {
    return this.#find(object, device, ({ objects }) => objects.get(definitionId(object.refId)));
  }

  channel(object: ObjectInstance, device: DeviceInstance): ChannelDefinition | undefined {
    return this.#find(object, device, ({ channels }) => channels.get(definitionId(object.channel ?? '')));
  }

  #find<T>(
    object: ObjectInstance,
    device: DeviceInstance,
    pick: (program: Program) => T | undefined,
  ): T | undefined {
    for (const id of this.#programsOf(object, device)) {
      const program = this.#programs.get(id);
      const found = program && pick(program);
      if (found) return found;
    }
    return undefined;
  }

  #programsOf({ refId }: ObjectInstance, device: DeviceInstance): readonly string[] {
    return /^M-[^_]+_A-[^_]+/.exec(refId) ?? this.#programIds.get(device.hardwareProgramId) ?? [];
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
          if (programs) this.#programIds.set(Id, programs);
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
}
