// Just enough of how languages are spelt to tell a code page from a wrong one. Neighbours that use the same
// letters share an entry: Norwegian is under Danish, Finnish under Swedish, and Slovene under Croatian.

/** Whether a word, in lower case, could be one of a language. */
type Spelling = (word: string) => boolean;
export type Languages = Readonly<Record<string, Spelling>>;

/** `letters` are those beyond ASCII, and `never` finds places where the language does not put them. */
function latin(letters: string, ...never: RegExp[]): Spelling {
  return script(new RegExp(`^[a-z${letters}]+$`), /[^a-z]{5}/, ...never);
}

function script(only: RegExp, ...never: RegExp[]): Spelling {
  return (word) => only.test(word) && !never.some((place) => place.test(word));
}

const TWO_STRESSES = /[áéíóú].*[áéíóú]/;

export const WESTERN: Languages = {
  german: latin('äöüßé', /(?<![aeiouäöü])ß/),
  // People do type "entrèe".
  french: latin(
    'àâæçéèêëîïôœùûü',
    /è(?![^aeiou]{1,3}e|[gq]ue|s$|es?$)|ê(?![tcmlnpv])|(?<![aeou])[ëï]/,
    /à.|(?<!^|l|j|ç)à|â(?![tcmglbpnr])|î(?![tnlcm])|ù.|(?<!o)ù|û(?![tlrcnm]|$)|(?<![dr])û$/,
    /œ(?![ui])|æ.|ç(?![aouû])/,
  ),
  spanish: latin('áéíóúüñ', /ñ(?![aeiouáéíóú])|(?<!g)ü/, TWO_STRESSES),
  italian: latin('àèéìòù', /[àèéìòù].|(?<![ds]|^l)ì|(?<![inlt]|^s)ù|(?<![rui]|ol)ò|(?<!^|h|f|io|t|^[ns])è/),
  portuguese: latin(
    'áâãàçéêíóôõúü',
    /õ(?!e)|ç(?![aouãõáóúâô])|.à|à(?!s$|qu|$)|(?<![gq])ü|â(?![mn])|ê(?![mnsx]|$)/,
    /ã(?![oei]|s?$)|(?<!nh|m|ç|cr|^l)ãs?$/,
    TWO_STRESSES,
  ),
  catalan: latin(
    'àçèéíïòóúü',
    /[aeo]è|è(?![nrsctdlpmvqxgbf]|$)|ç(?![aouóà]|$)|(?<![aeiou])ï|(?<![gq])ü|(?<!ix|ll|er)ò$/,
    /[àèéíòóú].*[àèéíòóú]/,
  ),
  dutch: latin('éèëïöüóê', /(?<![aeiou])[ëï]|è(?![rmvln]e)|ê(?![etrl]|$)/),
  danish: latin('æøåé', /[aeiou][æø]|(?<![brn])æ$|[æø][aou]|æe/),
  swedish: latin('åäöé'),
  // An õ behind the first syllable is far more often a Hungarian ő.
  estonian: latin('äöüõšž', /^[^õ]*[aeiouäöü].*õ|õ$|[šž](?![aeioušž]|$)|[^aeiouäöüõdnrstš][šž]/),
  icelandic: latin(
    'áðéíóúýþæö',
    /[cqwz]|[aeiou]þ|þ(?![aeiouyáéíóúýæöjrv])|(?<![aeiouyáéíóúýæörfg])ð|ý.*ý|[^nb]ý$/,
  ),
  irish: latin('áéíóú', /[jkqwyz]/),
  albanian: latin('ëç', /ç(?![aeiouëfmdk]|$)/),
};

export const CENTRAL_EUROPEAN: Languages = {
  czech: latin('áčďéěíňóřšťúůýž', /^[ůý]|(?<![bdfmnptv])ě|ř[ryý]/),
  slovak: latin('áäčďéíĺľňóôŕšťúýž', /(?<![bmpv])ä|[ĺŕ]$|(^|[aeiou])[ĺŕ]/),
  polish: latin('ąćęłńóśźż', /^[ąęń]|[ćńśź][aeiouy]/),
  hungarian: latin('áéíóöőúüű'),
  croatian: latin('čćđšž'),
  romanian: latin('ăâîşţ', /â$/),
};

export const BALTIC: Languages = {
  lithuanian: latin('ąčęėįšųūž', /č(?![aeiouyęėįų]|$)/),
  latvian: latin('āčēģīķļņšūž'),
  estonian: latin('äöüõšž', /õ$/),
};

// In lower case, İ is an i with a combining dot.
export const TURKISH: Languages = { turkish: latin('çğıöşüâî\u0307', /(?<![aeıiouöüâ]|\u0307)ğ/) };

export const CYRILLIC: Languages = {
  slavic: script(/^[а-яёіїєґўђјљњћџѓѕќ]+$/, /(^|[аеиоуыэюя])[ъыь]|^[^аеёиіїєоуыэюяър]{4}/),
};
export const GREEK: Languages = { greek: script(/^[ά-ώΐ]+$/, /ς.|[άέήίόύώ].*[άέήίόύώ]/) };
export const HEBREW: Languages = { hebrew: script(/^[\u05b0-\u05ea]+$/, /[ךםןףץ]\p{L}|..[כמנצ]$/u) };
export const ARABIC: Languages = { arabic: script(/^[\u0621-\u06d2]+$/, /[ةى]\p{L}/u) };
export const THAI: Languages = { thai: script(/^[\u0e01-\u0e4e]+$/, /^\p{M}|[เ-ไ](?![ก-ฮ])/u) };
