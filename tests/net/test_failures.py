from xmltools.net.failures import Backoff


def test_pauses_double_up_to_the_longest_and_start_again():
    backoff = Backoff(first=0.25, longest=1.5)
    assert [backoff.next() for _ in range(5)] == [0.25, 0.5, 1, 1.5, 1.5]
    backoff.reset()
    assert backoff.next() == 0.25
