"""How spreadsheets spell an ICD's columns, directions and types."""

import re

# The numbers of a word's most and least significant bits. The last is the standard's own (figure 3).
NUMBERINGS = {"msb0": (0, 15), "msb1": (1, 16), "lsb0": (15, 0), "lsb1": (16, 1), "bit_times": (4, 19)}
RAISED = dict(zip("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", strict=True))  # as in a power, or the mark of a footnote
_REMARK = re.compile(rf"\b({'|'.join(NUMBERINGS)}|dec|decimal)\b|[{''.join(RAISED.values())}]", re.IGNORECASE)


def squeezed(text: str) -> str:
    """The text in lower case, with only its letters and digits."""
    return re.sub(r"[\W_]+", "", text.lower())


def _spellings(**names: str) -> dict[str, str]:
    """A table from each squeezed spelling to our name. Each argument lists the other spellings of one name."""
    return {each: name for name, others in names.items() for each in (squeezed(name), *others.split())}


HEADINGS = _spellings(
    message="messagename msg msgname messageid msgid",
    signal="signalname name parameter parametername param field fieldname element elementname measurement",
    rt="rtaddress rtaddr remoteterminal terminal terminaladdress address",
    sa="subaddress subaddr rtsubaddress",
    direction="dir tr txrx rxtx transmitreceive",
    mode="modecode",
    channel="channels channelid chan ch",
    word="wordno wordnumber wordnum dataword startword firstword wd",
    words="numberofwords noofwords numwords",
    bit="bitno bitnumber bitposition bitrange",
    bits="",
    start="startbit firstbit",
    end="endbit stopbit lastbit",
    length="bitlength bitcount numberofbits noofbits numbits width lengthbits sizebits",
    msb="",
    lsb="",
    msb_bit="msbposition",
    lsb_bit="lsbposition",
    bit_numbering="",
    type="datatype encoding format coding",
    scale="scalefactor scaling factor resolution lsbweight lsbvalue",
    msb_weight="msbvalue msbval",
    offset="bias",
    unit="units uom engineeringunits engunits",
    values="enum enums enumeration enumerations states",
    word_order="",
    description="desc",
)
# These count only where no column has one of the headings above, and the first of two is taken.
FURTHER_HEADINGS = _spellings(
    message="messagelabel messagetitle messagemnemonic msglabel block blockname blockid",
    signal="mnemonic signalid signalmnemonic parameterid dataitem itemname dataelement dataname variable",
    rt="rtno rtnumber rtnum rtid rta remoteterminaladdress terminalno",
    sa="sano sanumber subadr subaddressno subaddressnumber rtsa",
    direction="trbit trflag transmitorreceive",
    word="wordposition wordpos datawordno datawordnumber wdno",
    bus="busname busid busno busnumber databus 1553bus muxbus channelname",
    min="minimum minvalue minimumvalue lowerlimit lowlimit rangemin minrange",
    max="maximum maxvalue maximumvalue upperlimit highlimit rangemax maxrange",
    range="validrange valuerange limits minmax",
    valid_if="validity validitybit validityflag validitysignal validitycondition validwhen validbit validflag",
    when="layout page condition layoutcondition pagecondition presentif presentwhen applieswhen",
)
CHECKSUMS = _spellings(
    xor="exclusiveor",
    sum="add additive modulosum summod65536 16bitsum",
    negated_sum="twoscomplementofsum 2scomplementofsum twoscomplementofthesum",
    inverted_sum="onescomplementofsum 1scomplementofsum onescomplementofthesum",
)
DIRECTIONS = _spellings(transmit="t tx 1 rtbc rttobc", receive="r rx 0 bcrt bctort")
_TYPES = _spellings(
    unsigned="u uint unsignedint unsignedinteger enum enumeration enumerated discrete ubnr unsignedbnr",
    signed="s int sint signedint signedinteger twoscomplement 2scomplement 2scomp 2c bnr sbnr signedbnr",
    sign_magnitude="signmag",
    boolean="bool flag",
    ascii="text string char",
    ieee32="float32 float32ieee",
    ieee64="float64 float64ieee double",
) | {"float321750": "1750a32"}
# What is left of a floating-point type's name without the words that say nothing of its format.
_FLOAT_FILLERS = re.compile("floatingpoint|float|precision|milstd|754|bits?")
_FLOATS = _spellings(
    ieee32="32ieee ieeesingle singleieee",
    ieee64="64ieee ieeedouble doubleieee",
    **{"1750a32": "1750 1750a 321750a 1750asingle", "1750a48": "481750a 1750aextended 1750extended"},
)


def usual_type(text: str) -> tuple[str, int]:
    """Our name for a type, or else the text; and the number of bits that a name such as int16 gives, or 0."""
    if sized := re.fullmatch(r"(?:[us]?int|(?:un)?signed)(8|16|32|64)", squeezed(text)):
        return "unsigned" if "u" in sized[0] else "signed", int(sized[1])
    name = squeezed(text)
    return _TYPES.get(name) or _FLOATS.get(_FLOAT_FILLERS.sub("", name), text), 0


def column_of(heading: str, spellings: dict[str, str] = HEADINGS) -> str | None:
    """Our name for the column with this heading, if there is one."""
    return spellings.get(squeezed(_REMARK.sub("", heading[:100])))
