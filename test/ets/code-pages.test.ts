import { encode } from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { loadAddressBook } from '../../src/ets';
import { needShared } from '../support/needs';
import { faults } from './fixtures';

const NAMES = {
  czech:
    'Kuchyně světlo|Předsíň světlo|Ložnice čidlo|Obývací pokoj žaluzie|Dětský pokoj|Vytápění přízemí|Dveře garáž|Noční režim',
  hungarian:
    'Előszoba világítás|Fürdőszoba fűtés|Külső hőmérséklet|Nappali redőny|Hűtés|Szellőzés|Tetőtér|Lépcsőház|Étkező',
  polish: 'Łazienka światło|Salon żaluzje|Oświetlenie ogród|Wejście|Piętro|Garaż|Ciepła woda|Załącz',
  lithuanian:
    'Virtuvės šviesa|Svetainė žaliuzės|Šildymas įjungtas|Vaikų kambarys|Rūsys|Lauko temperatūra|Drėgmė|Įėjimas',
  latvian:
    'Guļamistaba|Viesistabas žalūzijas|Āra temperatūra|Garāža|Kāpnes|Bērnu istaba|Ieslēgt|Grīdas apkure|Priekšnams',
  turkish: 'Mutfak ışık|Yatak odası|Giriş|Isıtma|Dış sıcaklık|Aydınlatma|Soğutma|Çocuk odası|Bahçe kapısı',
  russian: 'Кухня свет|Спальня шторы|Гостиная|Температура улицы|Прихожая|Отопление|Тёплый пол',
  greek: 'Κουζίνα φως|Σαλόνι ρολά|Θερμοκρασία|Υπνοδωμάτιο|Θέρμανση|Είσοδος|Κήπος|Μπάνιο',
  chinese: '客厅|厨房|照明|卧室窗帘|室外温度|空调开关|走廊灯|场景|地暖|新风系统',
  traditional: '客廳|廚房|照明|臥室窗簾|室外溫度|空調開關|走廊燈|場景|玄關|浴室',
  japanese: 'リビング照明|台所|寝室カーテン|外気温度|エアコン|玄関|廊下の明かり|床暖房|浴室|シーン',
  korean: '거실 조명|주방|침실 커튼|외부 온도|에어컨|현관|복도|난방|욕실',
  german: 'Küche Decke|Büro Rückmeldung|Außentemperatur|Gäste WC|Lüftung|Tür öffnen|Störung|Wärmepumpe|Süd',
  french:
    'Lumière séjour|Fenêtre entrée|Salle à manger|Éclairage extérieur|Température|Arrêt général|Scène|Contrôle|Façade',
};

function load(names: string[], page: string, options?: object) {
  const rows = names.map((name, index) => `"${name}";"1/0/${index + 1}";"";"";"";"DPST-1-1";"Auto"\r\n`);
  return loadAddressBook(encode(rows.join(''), page), options);
}

const namesOf = (book) => book.addresses.map(({ name }) => name);

describe.for([
  ['czech', 'windows-1250'],
  ['hungarian', 'windows-1250'],
  ['polish', 'windows-1250'],
  ['lithuanian', 'windows-1257'],
  ['latvian', 'windows-1257'],
  ['turkish', 'windows-1254'],
  ['russian', 'windows-1251'],
  ['greek', 'windows-1253'],
  ['chinese', 'gbk'],
  ['traditional', 'big5'],
  ['japanese', 'shift_jis'],
  ['german', 'macintosh'],
  ['french', 'macintosh'],
  ['czech', 'maccenteuro'],
  ['german', 'cp850'],
] as const)('%s in %s', ([language, page]) => {
  const names = NAMES[language].split('|');

  test('is read without a word when there are enough names', async () => {
    const book = await load(names, page);
    expect([namesOf(book), faults(book)]).toEqual([names, []]);
  });

  test('gets a warning that names the page when there are three, and none once it is named', async () => {
    const few = names.slice(0, 3);
    expect(faults(await load(few, page))).toMatchObject([
      { code: 'DOUBTFUL_ENCODING', message: expect.stringMatching(new RegExp(`--encoding ${page}$`)) },
    ]);
    const book = await load(few, page, { encoding: page });
    expect([namesOf(book), faults(book)]).toEqual([few, []]);
  });
});

test.for([
  NAMES.german,
  NAMES.french,
  `${NAMES.german}|${NAMES.french}|Luminosità|Caffè`,
  'Køkken lys|Soveværelse|Dør åben|Bryggers gulvvarme på|Røgalarm',
  'Kök tak|Sovrum fönster|Värme på|Keittiö|Lämpötila|Jäähdytys päällä',
  'Salón|Baño pequeño|Iluminación jardín|2º piso|¿Está?|Calefacción',
  'Iluminação|Divisões|Escritório|Portão|Presença|Câmara',
  'Luce città|Giù|Velocità|È acceso|Lunedì',
  'Scène één|België|Geïsoleerd|Ruimte privé',
  'Eldhús ljós|Baðherbergi|Þvottahús|Hæð',
  'Temp °C|m³/h|W/m²|CO²|µg/m³|Ø Verbrauch|5 €|±1 K|½|„Süd“|Auf–Ab|Peter´s|n°1|1ère|2ème',
  'KüCHE|SéJOUR|Entrèe|TürÖffner|AUßEN|EG_KÜ|Lumiére',
])('Windows-1252 gets no warning, as a whole or name by name: %s', async (list) => {
  const names = list.split('|');
  for (const some of [names, ...names.map((name) => [name])]) {
    const book = await load(some, 'windows-1252');
    expect([namesOf(book), faults(book)]).toEqual([some, []]);
  }
});

test('a few Korean names are also valid Chinese, so they are read with a warning', async () => {
  const book = await load(NAMES.korean.split('|'), 'euc-kr');
  expect(namesOf(book).join('|')).toBe(NAMES.korean);
  expect(faults(book)).toMatchObject([{ message: expect.stringContaining('--encoding euc-kr') }]);
});

test('one foreign word does not change how a Western file is read', async () => {
  const names = [...NAMES.german.split('|'), 'Svìtlo'];
  expect(namesOf(await load(names, 'windows-1252'))).toEqual(names);
});

test('rows in UTF-8 stay so beside rows in a detected page', async () => {
  const rows = NAMES.czech.split('|').map((name, index) => `${name};1/0/${index + 1}\n`);
  const bytes = Buffer.concat([
    Buffer.from(rows.slice(0, 3).join('')),
    encode(rows.slice(3).join(''), 'cp1250'),
  ]);
  expect(namesOf(await loadAddressBook(bytes))).toEqual(NAMES.czech.split('|'));
});

test('a real export with Chinese descriptions is read', async (context) => {
  const book = await loadAddressBook(needShared(context, 'houses/coded-names.csv'));
  expect([book.get('0/0/1')?.description, faults(book)]).toEqual(['当前照度', []]);
});
