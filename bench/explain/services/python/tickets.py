from datetime import date, timedelta

WORDS = "printer invoice password refund delivery account broken missing urgent again".split()


def make_ticket(number):
    words = " ".join(WORDS[(number * place + number // 7) % len(WORDS)] for place in range(30))
    return {
        "id": number,
        "agent": f"agent-{number % 25}",
        "opened": date(2024, 1, 1) + timedelta(days=number % 300),
        "minutes": 5 + number * 37 % 240,
        "text": f"{words} write to user{number}@example.com about it",
    }


TICKETS = [make_ticket(number) for number in range(1500)]


def headline(text):
    return " ".join(word.capitalize() for word in text.split()[:8])


def summaries(tickets):
    return [{"id": ticket["id"], "headline": headline(ticket["text"])} for ticket in tickets]
