"""The names of the months in the languages of the computers on which loggers run."""

from functools import cache

_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari mars april maj juni juli augusti september oktober november desember",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października "
    "listopada grudnia",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月",
)
_OTHER_FORMS = {"mrz": 3, "mrt": 3, "jän": 1, "fevr": 2, "aout": 8}
_SHORTEST = 3


@cache
def month_number(word: str) -> int | None:
    """Of a name in lower case, or of a beginning of it that fits only one month."""
    found = {
        number
        for names in _NAMES
        for number, name in enumerate(names.split(), 1)
        if name == word or (len(word) >= _SHORTEST and name.startswith(word))
    }
    return found.pop() if len(found) == 1 else _OTHER_FORMS.get(word)
