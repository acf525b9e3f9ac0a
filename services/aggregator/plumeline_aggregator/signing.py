"""What the API writes is signed with the aggregator's own key, if it was given one."""

from msgspec import UNSET, structs

from plumeline import codec
from plumeline.clients.signatures import AGGREGATOR_KEY, SigningKey
from plumeline.engine.campaign_results import CampaignResults
from plumeline.engine.gate import objection_now
from plumeline.errors import InputError
from plumeline.schema.keys import KeyChange
from plumeline.schema.records import Record


def message_of(record: Record, key: SigningKey | None, results: CampaignResults | None) -> bytes:
    """Raises InputError if the campaign's keys, as far as they are known, would refuse it."""
    changes = results.attachments_of(KeyChange).values() if results else ()
    as_sent = structs.replace(record, signer=key.public if key else UNSET)
    if cause := objection_now(as_sent, changes):
        fix = (
            "Make the change with a command and your own key, or start the aggregator with "
            f"{AGGREGATOR_KEY}_FILE set to a key for corrections"
        )
        raise InputError(record.key, f"the aggregator cannot send this record: {cause}", fix)
    message = codec.encode_records([record])
    return codec.signed(message, key) if key else message
