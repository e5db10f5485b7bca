import re

ADDRESS = re.compile(r"\b\w+@[\w.]+")


def find_addresses(text):
    return ADDRESS.findall(text)


def contacts_in(tickets):
    found = set()
    for ticket in tickets:
        found.update(find_addresses(ticket["text"]))
    return sorted(found)
